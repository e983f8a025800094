"""A charger row with its credential, and a view of what the gateway recorded about it."""

import ssl
from contextlib import ExitStack, closing

from django.urls import reverse

from certification.network.tls import authority_pem
from certification.tenancy import every_tenant
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.models import Handshake
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.services.journals import replace_credential
from tests.ocpp_gateway.transport.wire import Wire
from tests.support.waiting import eventually


class Sample(ExitStack):
    def __init__(self, cast, order, purpose="official"):
        super().__init__()
        self.cast, self.order, self.charger = cast, order, charger_of(order, purpose)

    @property
    def credential(self):
        return credential_of(self.charger)

    def use(self, **credential):
        replace_credential(self.charger, actor=self.cast.staff, **credential)

    def connect(self, credential=None, **options):
        return self.enter_context(closing(Wire(credential or self.credential, **options)))

    def booted(self, **options):
        wire = self.connect(**options)
        assert wire.boot()["status"] == "Accepted"
        return wire

    def command(self, action, payload=None, **options):
        return store.append_command(self.charger, action, payload or {}, by="a test", **options)

    def entries(self, *kinds):
        return [entry for entry in store.entries(self.charger) if not kinds or entry.kind in kinds]

    def events(self, kind, at_least=1):
        eventually(lambda: len(self.entries(kind)) >= at_least)
        return [entry.details for entry in self.entries(kind)]

    def ending(self):
        """The cause and code of the first connection's end."""
        details = self.events(Kind.DISCONNECTED)[0]
        return details["cause"], details["code"]

    def rules(self):
        return set(self.charger.findings.values_list("rule", flat=True))

    def is_connected(self):
        self.charger.refresh_from_db()
        return self.charger.is_connected


def url(sample, name, *arguments):
    return reverse(f"chargers:{name}", args=[sample.order.pk, sample.charger.purpose, *arguments])


def refusals(at_least=1):
    with every_tenant():
        eventually(lambda: Handshake.objects.count() >= at_least)
        return list(Handshake.objects.order_by("pk"))


def trusting(ciphers=None):
    context = ssl.create_default_context(cadata=authority_pem().decode())
    if ciphers:
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers(ciphers)
    return context
