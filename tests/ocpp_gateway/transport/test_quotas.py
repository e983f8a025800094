"""The gateway's check of the quotas, beside a vendor who is giving room back."""

from certification.quotas import usage
from certification.quotas.services import delete_draft
from ocpp_gateway.journal import connections, store
from ocpp_gateway.journal.writer import OpenJournal
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.journal import Kind, encode_details
from ocpp_gateway.transport.quotas import close_without_room
from tests.ocpp_gateway.runs.stand import draft


def test_a_draft_that_is_deleted_as_its_charger_is_closed_spares_no_other(
    transactional_db, cast, sample_of, monkeypatch
):
    deleted, other = sample_of("rehearsal", draft(cast)), sample_of("rehearsal", vendor=cast.other_vendor)
    for sample in (deleted, other):
        store.append(sample.charger, Kind.CONNECTED, encode_details(connection="open"))
        Charger.objects.filter(pk=sample.charger.pk).update(connection="open")

    def open_and_be_overtaken(charger):
        monkeypatch.setattr(connections, "OpenJournal", OpenJournal)
        journal = OpenJournal(charger)
        delete_draft(deleted.order, actor=cast.vendor)
        return journal

    monkeypatch.setattr(connections, "OpenJournal", open_and_be_overtaken)
    monkeypatch.setattr(usage, "RESERVE_GIB", 2**30)
    close_without_room([(str(cast.lab.pk), str(each.order.vendor_id)) for each in (deleted, other)])
    assert (deleted.entries(), other.ending()) == ([], ("lab", 1008))
