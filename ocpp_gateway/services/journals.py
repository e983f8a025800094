"""Writing to a charger's journal on a person's behalf."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.db import transaction

from certification.audit import audit
from certification.models import Member, Progress
from certification.quotas.usage import require_room
from certification.refusal import Refused
from certification.services.campaigns import take_part
from certification.text import _
from ocpp_gateway.credentials import (
    Credential,
    credential_set_by,
    random_identity,
    random_text,
    require_unused,
    store_credential,
)
from ocpp_gateway.journal import store
from ocpp_gateway.journal.connections import CloseCode, close_connection
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.journal.writer import OpenJournal, save
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.actions import TO_CHARGER
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details
from ocpp_gateway.protocol.validation import command_deviations
from ocpp_gateway.services.chargers import require_free, require_open, require_operator


@transaction.atomic
def send_command(charger: Charger, action: str, payload: Mapping[str, Any], *, actor: Member) -> Entry:
    """From the console."""
    begin_operating(charger, actor)
    if action not in TO_CHARGER or command_deviations(action, dict(payload)):
        raise Refused(_("This is not a valid OCPP 1.6 command."))
    if not charger.is_connected:
        raise Refused(_("The charger is not connected."))
    if credential := credential_set_by(charger, action, payload):
        require_unused(charger, credential)
    if charger.is_official:
        audit(charger.order, "charger.command_sent", actor=actor, command=action)
    return store.append_command(charger, action, payload, by=str(actor))


@transaction.atomic
def register_cards(charger: Charger, tags: Sequence[str], *, actor: Member) -> None:
    """With none registered, every card is accepted."""
    begin_operating(charger, actor)
    if not charger.is_official:
        require_room(charger.order.lab, charger.order.vendor)
    store.append(charger, Kind.CARDS, encode_details(tags=list(tags)))
    save([OpenJournal(charger)])  # Its checkpoint has the journal's size, and no gateway may be there to write one.
    if charger.is_official:
        audit(charger.order, "charger.cards_registered", actor=actor, count=len(tags))


@transaction.atomic
def replace_credential(
    charger: Charger, *, actor: Member, with_key: bool = True, identity: str = "", key: bytes = b""
) -> None:
    """What is not given is generated, except that a public identity stays. The open connection is closed."""
    begin_operating(charger, actor)
    if with_key:
        identity = identity or charger.identity or random_identity(charger.purpose)
        credential = Credential(identity, key or random_text().encode())
    else:
        credential = Credential(random_text(), None)
    store_credential(charger, credential)
    charger.refresh_from_db()
    if charger.is_connected:
        close_connection(charger, charger.connection, CloseCode.NORMAL)
    if charger.order.submitted_at:
        audit(charger.order, f"charger.{charger.purpose}_credential_replaced", actor=actor)


def import_journal(charger: Charger, entries: Iterable[Entry]) -> None:
    """Stores entries with the times that they bring, as a run in virtual time made them."""
    if not charger.order.lab.is_demonstration:
        raise Refused(_("Only the demonstration lab may import a journal."))
    if Charger.objects.filter(pk=charger.pk).exclude(connection="").exists():
        raise Refused(_("A journal cannot be imported while its charger is connected."))
    journal = OpenJournal(charger)
    for entry in entries:
        if journal.write(entry.kind, entry.data, entry.at).position != entry.position:
            raise ValueError(f"entry {entry.position} does not continue the journal")
    with transaction.atomic():
        lock_journals([charger.pk])
        save([journal])


def begin_operating(charger: Charger, actor: Member) -> None:
    order = charger.order
    require_operator(actor, charger)
    require_open(order)
    campaign = order.campaign
    if charger.is_official and campaign and campaign.progress == Progress.RUNNING:
        take_part(campaign, actor)
    require_free(charger)
    charger.refresh_from_db()
