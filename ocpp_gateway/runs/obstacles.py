"""Why a charger's file or secure connection may not have come, as far as the lab's own side shows it."""

from collections.abc import Iterator
from urllib.parse import urlsplit

from django.conf import settings

from certification.inbox.models import DropBox
from certification.inbox.offers import FROM_THE_LAB
from certification.inbox.refusals import refusals_since
from certification.network.public_address import is_out_of_reach
from certification.network.tls import gateway_certificates, is_valid_for, serves_both_kinds
from certification.network.unknown_proxies import last_sighting
from certification.operations.models import Service
from certification.tenancy import every_tenant
from certification.text import Text, _
from ocpp_gateway.bench.expectations import Mark
from ocpp_gateway.bench.link import Obstacle
from ocpp_gateway.credentials import endpoint_url, proxy_url
from ocpp_gateway.journal import store
from ocpp_gateway.models import Charger, Handshake
from ocpp_gateway.protocol.journal import Kind

_MOST_HANDSHAKES = 5
_OUT_OF_REACH = _("The charger, at {peer}, cannot reach the address that the lab gave it, {host}.")
# In OpenSSL's words.
_NO_COMMON_SUITE = ("no shared cipher", "no suitable signature algorithm", "no shared signature algorithms")
_CA_NOT_TRUSTED = ("unknown ca", "certificate unknown")
_MISTYPED = ("identity-missing", "identity-unknown")


def before_inbox(charger: Charger, box: DropBox, since: Mark) -> list[Obstacle]:
    peer = peers_of(charger, since.position)[-1]
    found = [Obstacle(each.reason, each.is_ours) for each in refusals_since(since.at, box, peer)]
    has_reached_us = found or box.uploads.exclude(peer=FROM_THE_LAB).exists()
    if not has_reached_us and is_out_of_reach(settings.PUBLIC_HOST, peer):
        found.append(Obstacle(_OUT_OF_REACH.of(peer=peer, host=settings.PUBLIC_HOST), is_ours=True))
    return found


def before_wss(charger: Charger, since: Mark) -> list[Obstacle]:
    peers, host = peers_of(charger, since.position), urlsplit(endpoint_url(secure=True)).hostname or ""
    with every_tenant():  # A handshake that breaks before it names anyone is nobody's.
        recent = Handshake.objects.filter(peer__in=peers, last_at__gte=since.at)
        failed = [*recent.filter(charger=None)[:_MOST_HANDSHAKES], *recent.filter(charger=charger)[:_MOST_HANDSHAKES]]
    charger.refresh_from_db()
    ours = [*_of_certificates(failed, host)] if failed else []
    if not failed and is_out_of_reach(host, peers[0]):
        ours.append(_OUT_OF_REACH.of(peer=peers[0], host=host))
    if proxy_url("wss"):
        ours += _of_proxy(peers, since, has_vanished=not (charger.is_connected or failed))
    told = {str(each.finding.message): Obstacle(each.finding.message, each.rule in _MISTYPED) for each in failed}
    return [*(Obstacle(reason, is_ours=True) for reason in ours), *told.values()]


def _of_certificates(failed: list[Handshake], host: str) -> Iterator[Text]:
    causes = " ".join(str(each.values.get("cause")) for each in failed if each.rule == "tls-failed")
    if not causes:
        return
    if any(words in causes for words in _NO_COMMON_SUITE):
        if not serves_both_kinds():
            yield _("The lab must serve both an RSA and an ECDSA certificate, and has only one kind.")
    elif not all(is_valid_for(each.leaf, host) for each in gateway_certificates()):
        yield _("The lab's certificate is out of date, or does not name {host}.").of(host=host)
    elif any(words in causes for words in _CA_NOT_TRUSTED):
        yield _("The CA of the lab's certificate has not been installed in the charger.")


def _of_proxy(peers: list[str], since: Mark, *, has_vanished: bool) -> Iterator[Text]:
    unknown, schemeless = (last_sighting(Service.GATEWAY.value, without_scheme=each) for each in (False, True))
    proxy = schemeless.address if schemeless and schemeless.at >= since.at else None
    if peers[-1] != peers[0] or (unknown and unknown.address == peers[-1]):
        proxy = peers[-1]
    if proxy:
        reason = _(
            "The charger came through a proxy, {peer}, that is not in GRIDCERT_TRUSTED_PROXIES or sends no "
            "X-Forwarded-Proto. So the gateway cannot see whether it used wss."
        )
        yield reason.of(peer=proxy)
    elif has_vanished:
        yield _("The charger left ws, and the lab's proxy passed no connection on. Its log may say why.")


def peers_of(charger: Charger, position: int) -> list[str]:
    """Where the charger was connected from at that moment, and where it last connected from."""
    connects = store.stored(charger).filter(kind=Kind.CONNECTED).reverse()
    ends = [*store.as_entries(connects.filter(position__lt=position)[:1]), *store.as_entries(connects[:1])]
    return [entry.details["peer"] for entry in ends] or [charger.peer]
