"""The installation was restored without its vault key, so no charger's credential can be read or recognised."""

from collections.abc import Iterator

from ocpp_gateway.credentials import Credential, random_text, stored_form
from ocpp_gateway.models import CLOSED, Charger, SealedCommand, Upstream


def renew() -> Iterator[str]:
    SealedCommand.objects.all().delete()
    for upstream in Upstream.objects.exclude(order__status__in=CLOSED).select_related("order", "platform"):
        yield f"Work order {upstream.order} needs its identity and key on {upstream.platform} again."
    Upstream.objects.all().delete()
    for charger in Charger.objects.select_related("order"):
        secret = random_text()
        fresh = Credential(charger.identity, secret.encode()) if charger.identity else Credential(secret, None)
        Charger.objects.filter(pk=charger.pk).update(**stored_form(fresh))
        if charger.order.status not in CLOSED:
            yield f"The {charger.purpose} charger of work order {charger.order} has a new credential."
