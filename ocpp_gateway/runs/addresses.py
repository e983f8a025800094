"""Another machine could stand in for the sample, so a change of the official charger's address is flagged."""

from dataclasses import dataclass
from datetime import datetime

from django.db import transaction

from certification.audit import audit
from certification.models import Campaign, Member
from certification.refusal import Refused
from certification.services.campaigns import take_part
from certification.services.status import require_reason
from certification.text import _
from ocpp_gateway.journal import store
from ocpp_gateway.models import AddressRuling
from ocpp_gateway.protocol.journal import Entry, Kind


@dataclass(frozen=True)
class AddressFlag:
    peer: str
    first_peer: str
    position: int
    at: datetime
    ruling: AddressRuling | None


def address_flags(campaign: Campaign) -> list[AddressFlag]:
    """One for each further address, from the campaign's first live run to the end of its last."""
    runs = list(campaign.charger_runs.filter(is_simulated=False).select_related("charger"))
    if not runs:
        return []
    connects = store.stored(runs[0].charger).filter(kind=Kind.CONNECTED)
    for simulated in campaign.charger_runs.filter(is_simulated=True):
        connects = connects.exclude(position__range=(simulated.first_position, simulated.last_position))
    during = connects.filter(position__gt=runs[0].first_position)
    if runs[-1].last_position:
        during = during.filter(position__lte=runs[-1].last_position)
    before = connects.filter(position__lt=runs[0].first_position).reverse()[:1]
    firsts: dict[str, Entry] = {}
    for entry in [*store.as_entries(before), *store.as_entries(during)]:
        firsts.setdefault(entry.details["peer"], entry)
    rulings = {ruling.peer: ruling for ruling in campaign.address_rulings.all()}
    peers = list(firsts)
    return [
        AddressFlag(peer, peers[0], firsts[peer].position, firsts[peer].at, rulings.get(peer)) for peer in peers[1:]
    ]


@transaction.atomic
def confirm_address(campaign: Campaign, peer: str, *, actor: Member, reason: str) -> None:
    take_part(campaign, actor)
    require_reason(reason)
    if not any(flag.peer == peer and flag.ruling is None for flag in address_flags(campaign)):
        raise Refused(_("No flag is open for this address."))
    campaign.address_rulings.create(peer=peer, reason=reason, ruled_by=str(actor))
    audit(campaign.order, "charger.address_confirmed", actor=actor, peer=peer, reason=reason)
