"""The set-up page and the live page, on journals written directly."""

import io
import json
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from certification.models import AuditEntry
from certification.refusal import Refused
from certification.services.applications import draft_order
from certification.tenancy import every_tenant, tenant
from ocpp_gateway.credentials import redactor_for
from ocpp_gateway.forms.console import CommandForm
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.live import log
from ocpp_gateway.live.log import PAGE_ENTRIES, log_page
from ocpp_gateway.models import Charger, Checkpoint, Handshake
from ocpp_gateway.protocol.actions import TO_CHARGER
from ocpp_gateway.protocol.findings import MAX_GROUPS
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details
from ocpp_gateway.protocol.steering import AnswerTag, encode_steering
from ocpp_gateway.protocol.trace import read_trace
from ocpp_gateway.services.chargers import hold
from ocpp_gateway.services.journals import import_journal, send_command
from ocpp_gateway.transport import admission
from ocpp_gateway.transport.upgrades import UpgradeRequest
from ocpp_gateway.urls import CHARGER_PAGES
from tests.ocpp_gateway.transport.bench import url
from tests.ocpp_gateway.transport.independent_client import example
from tests.ocpp_gateway.transport.wire import call_text
from tests.support.cast import client_of

START = datetime(2026, 3, 2, tzinfo=UTC)


def journal(sample, *items):
    """Each item is a kind and its data, 10 ms after the one before."""
    sample.order.lab.is_demonstration = True
    first = store.head(sample.charger) + 1
    entries = [
        Entry(position, START + timedelta(milliseconds=10 * position), Kind(kind), _as_bytes(data))
        for position, (kind, data) in enumerate(items, first)
    ]
    import_journal(sample.charger, entries)


def _as_bytes(data):
    return encode_details(**data) if isinstance(data, dict) else data if isinstance(data, bytes) else data.encode()


def exchange(id, action="Heartbeat", payload=None):
    return [("in", call_text(action, payload, id)), ("out", json.dumps([3, id, {}]))]


def pretend_connected(sample):
    journal(sample, ("connected", {"connection": "c"}))
    Charger.objects.filter(pk=sample.charger.pk).update(connection="c")


def test_another_tenant_gets_404_at_every_address(cast, sample):
    journal(sample, *exchange("a"))
    addresses = [url(sample, each.name, *[1] * len(each.pattern.converters)) for each in CHARGER_PAGES]
    assert {client_of(cast.staff).get(address).status_code for address in addresses} == {200, 302}
    for stranger in (client_of(cast.other_vendor), client_of(cast.other_lab)):
        assert {ask(address).status_code for address in addresses for ask in (stranger.get, stranger.post)} == {404}


def test_a_vendor_rehearses_from_the_draft_on_unseen_by_the_lab(cast, sample_of):
    rehearsal = sample_of("rehearsal", draft_order(cast.lab, "pea-volta", actor=cast.vendor))
    page = client_of(cast.vendor).get(url(rehearsal, "connect")).text
    assert all(text in page for text in (rehearsal.credential.url(secure=True), rehearsal.credential.key.decode()))
    assert rehearsal.credential.key.hex().upper() in page
    assert client_of(cast.staff).get(url(rehearsal, "connect")).status_code == 404


@pytest.mark.parametrize("with_key", [True, False])
def test_the_official_secret_shows_on_the_staffs_setup_page_and_nowhere_else(cast, sample, sample_of, with_key):
    sample.use(with_key=with_key)
    secret = (sample.credential.key or sample.credential.identity.encode()).decode()
    store.append(sample.charger, Kind.BENCH, encode_details(event="set-url", url=f"wss://lab/ocpp/{secret}"))
    assert secret in client_of(cast.staff).get(url(sample, "connect")).text
    rehearsal = sample_of("rehearsal", sample.order)
    others = [url(sample, "live"), url(sample, "trace"), url(sample, "entry", 1), url(rehearsal, "connect")]
    others.append(reverse("order_history", args=[sample.order.pk]))
    for member in (cast.vendor, cast.auditor):
        client = client_of(member)
        assert {client.post(url(sample, name)).status_code for name in ("connect", "handshakes", "console")} == {403}
        assert not any(secret.encode() in client.get(address).getvalue() for address in others)
    assert secret not in str(list(Charger.objects.values()))


def test_a_vendor_cannot_choose_a_key_that_blots_out_official_evidence(sample, sample_of):
    evidence = b"OverCurrentFailure"
    sample_of("rehearsal", sample.order).use(key=evidence)
    assert redactor_for(sample.charger).incoming(evidence) == evidence


def test_the_credential_is_replaced_through_the_page_and_audited(cast, sample, sample_of):
    staff, own = client_of(cast.staff), {"save": "credential", "authentication": "basic", "identity": "CP 1"}
    assert "two hex digits" in staff.post(url(sample, "connect"), {**own, "key": "not hex"}).text
    assert "16 to 40 bytes" in staff.post(url(sample, "connect"), {**own, "key": "00ff"}).text
    page = staff.post(url(sample, "connect"), {**own, "key": "00ff" * 8}, follow=True)
    assert "/ocpp/CP%201" in page.text
    assert AuditEntry.objects.filter(action="charger.official_credential_replaced").count() == 1
    twin = staff.post(url(sample_of("rehearsal", sample.order), "connect"), {**own, "key": "00ff" * 8})
    assert "already in use together" in twin.text


def test_the_console_will_not_give_a_charger_the_credential_of_another(cast, sample, sample_of):
    other = sample_of("rehearsal", sample.order)
    other.use(identity=sample.credential.identity)
    pretend_connected(sample)
    change = {"key": "AuthorizationKey", "value": other.credential.key.hex()}
    with pytest.raises(Refused, match="already in use"):
        send_command(sample.charger, "ChangeConfiguration", change, actor=cast.staff)


def test_a_scanner_cannot_grow_the_record_of_handshakes_without_end(db, monkeypatch):
    monkeypatch.setattr(admission, "KEPT_HANDSHAKES", 3)
    with every_tenant():
        for number in range(5):
            admission.record_broken(UpgradeRequest(f"192.0.2.{number}", False), "tls-failed", "junk")
        assert [each.peer[-1] for each in Handshake.objects.all()] == ["4", "3", "2"]


def test_a_search_within_an_action_looks_at_its_answers_too(sample):
    accepted = {"idTagInfo": {"status": "Accepted"}}
    journal(sample, ("in", call_text("Authorize", {"idTag": "A"}, "a")), ("out", json.dumps([3, "a", accepted])))
    journal(sample, *exchange("b", "Authorize", {"idTag": "B"}))
    for number in range(PAGE_ENTRIES + 1):
        journal(
            sample, ("out", call_text("ClearCache", id=f"{number}")), ("in", f'[3,"{number}",{{"status":"Accepted"}}]')
        )
    with mock.patch.object(log, "SEARCH_SECONDS", 60):
        found = [log_page(sample.charger, q=text, message="Authorize").lines for text in ("accepted", '"B"')]
    assert [[line.entry.position for line in lines] for lines in found] == [[1], [3]]


def test_json_that_is_copied_from_the_page_is_found_however_it_was_spaced(sample):
    payloads = [
        '{"status":"Preparing","info":"a b"}',
        '{\r\n\t"status" : "Preparing",\n"info": "a b"}',
        '{"status":"é\0"}',
    ]
    journal(sample, *(("in", f'[2,"{id}","StatusNotification",{each}]') for id, each in enumerate(payloads)))
    found = [
        log_page(sample.charger, q=text).lines for text in ('"status": "Preparing", "info": "a b"', '"status": "é')
    ]
    assert [[line.entry.position for line in lines] for lines in found] == [[2, 1], [3]]


def test_the_cards_form_shows_the_cards_that_were_learnt(cast, sample):
    journal(sample, ("steer", encode_steering([AnswerTag("Accepted")], START + timedelta(days=1))))
    journal(sample, *exchange("a", "Authorize", {"idTag": "04AB<i>"}))
    assert "<code>04AB&lt;I&gt;</code>" in client_of(cast.staff).get(url(sample, "connect")).text


def test_the_log_pairs_each_request_with_its_answer_and_delay(sample):
    ours = ("out", call_text("ClearCache", id="same"))
    journal(sample, ours, *exchange("same"), ("ping", {"dir": "in"}), ("in", '[4,"same","NotSupported","",{}]'))
    journal(sample, ("in", '[3,"stray",{}]'), ("in", call_text("Heartbeat")), ("in", b"\xff\x00"))
    shown = [(str(line.title), line.delay_milliseconds, line.is_refused) for line in log_page(sample.charger).lines]
    assert shown[::-1] == [
        ("ClearCache", 40, True),
        ("Heartbeat", 10, False),
        ("Ping", None, False),
        ("Answer to no request", None, False),
        ("Heartbeat", None, False),
        ("Unusable frame", None, False),
    ]
    assert [line.entry.position for line in log_page(sample.charger, after=4, until=5).lines] == [1]


def test_the_log_is_filtered_and_searched(sample):
    transfers = [{"vendorId": "Heartbeat"}, {"vendorId": "100%_Sure"}, {"vendorId": "x", "data": "y" * 20_000 + "END"}]
    journal(
        sample, *(item for index, each in enumerate(transfers) for item in exchange(str(index), "DataTransfer", each))
    )
    journal(sample, *exchange("h"), ("ping", {"dir": "in"}), ("in", "\0 充電"))

    def found(**wanted):
        return [line.entry.position for line in log_page(sample.charger, **wanted).lines]

    assert (found(message="Heartbeat"), found(message="DataTransfer"), found(kind="pings")) == ([7], [5, 3, 1], [9])
    assert [found(q=text) for text in ("%_sURE", "%", "yEND", "充電", "'; --")] == [[3], [3], [5], [10], []]


def test_paging_and_searching_reach_every_entry_a_bounded_span_at_a_time(sample, monkeypatch):
    journal(sample, *(item for number in range(100) for item in exchange(f"id{number}.")))
    with CaptureQueriesContext(connection) as queries:
        page = log_page(sample.charger)
    assert (len(page.lines), len(queries)) == (PAGE_ENTRIES // 2, 4)
    monkeypatch.setattr(log, "SEARCH_SPAN", 90)
    monkeypatch.setattr(log, "SEARCH_SECONDS", 0)
    steps = [log_page(sample.charger, q="id0.", until=until) for until in (200, 110, 20)]
    assert [(len(step.lines), step.rest) for step in steps] == [(0, 110), (0, 20), (1, 0)]


def test_the_live_page_shows_state_chart_and_findings_whatever_the_charger_sent(cast, sample):
    def meter(value):
        power = {"value": "7.2", "measurand": "Power.Active.Import", "unit": "kW"}
        return {"connectorId": 1, "meterValue": [{"timestamp": "x", "sampledValue": [{"value": value}, power]}]}

    status = {"connectorId": 1, "status": "Charging", "errorCode": "<i>\0\u202e"}
    keys = json.dumps([3, "k", {"configurationKey": [{"key": "HeartbeatInterval", "value": "300", "readonly": True}]}])
    journal(sample, *exchange("s", "StatusNotification", status), ("out", call_text("GetConfiguration", id="k")))
    journal(
        sample,
        ("in", keys),
        *(item for value in ("1e999", "NaN", "1500") for item in exchange(value, "MeterValues", meter(value))),
    )
    client = client_of(cast.vendor)
    page = client.get(url(sample, "live"), {"until": "soon", "kind": "none"}).text
    assert all(text in page for text in ("Charging", "HeartbeatInterval", "7.20 kW", "1.50 kWh", "3 times"))
    assert not any(text in page for text in ("<i>", "\0", "\u202e"))
    assert "value-not-allowed" in client.get(url(sample, "entry", 2)).text
    assert {client.get(url(sample, "entry", position)).status_code for position in (0, 99, 10**30)} == {404}


def test_the_trace_downloads_byte_for_byte(cast, sample):
    journal(sample, ("in", b"\xff\x00"), *(item for number in range(300) for item in exchange(str(number))))
    with tenant(None):  # As when a server sends it, after the request's scope has ended.
        download = client_of(cast.auditor).get(url(sample, "trace")).getvalue()
    assert list(read_trace(io.BytesIO(download))) == sample.entries()


def test_the_console_can_build_every_command():
    def typed(payload, prefix=""):
        for name, value in payload.items():
            if isinstance(value, dict):
                yield from typed(value, f"{prefix}{name}.")
            else:
                yield prefix + name, json.dumps(value) if isinstance(value, list) else str(value)

    for action in TO_CHARGER:
        payload = example(action)
        form = CommandForm(action, dict(typed(payload)))
        assert (form.errors, form.payload) == ({}, payload)


def test_the_console_sends_only_what_the_schema_allows(cast, sample):
    staff, console = client_of(cast.staff), url(sample, "console") + "?command="
    assert "not connected" in staff.post(console + "ClearCache").text
    pretend_connected(sample)
    wrong = {"idTag": "x" * 21, "chargingProfile.stackLevel": "1"}
    errors = staff.post(console + "RemoteStartTransaction", wrong).context["command_form"].errors
    assert {"idTag", "chargingProfile.chargingProfileId"} <= set(errors)
    staff.post(console + "GetConfiguration", {"key": "A, B"})
    staff.post(console + "ChangeConfiguration", {"key": "AuthorizationKey", "value": "0123456789abcdef" * 2})
    sent = [(each["payload"], each["by"]) for each in sample.events(Kind.COMMAND)]
    assert sent == [({"key": ["A", "B"]}, "Test staff"), ({"key": "AuthorizationKey", "value": "*" * 32}, "Test staff")]


def test_a_run_locks_the_console_the_cards_and_the_credential(cast, sample):
    pretend_connected(sample)
    staff, before = client_of(cast.staff), sample.credential
    hold(sample.charger)
    assert "locked while a run" in staff.post(url(sample, "console") + "?command=ClearCache").text
    for form in ({"save": "cards", "tags": "A"}, {"save": "credential", "authentication": "basic"}):
        assert "A run is using this charger" in staff.post(url(sample, "connect"), form).text
    sample.charger.refresh_from_db()
    assert (store.head(sample.charger), sample.credential) == (1, before)
    hold(sample.charger, False)
    staff.post(url(sample, "connect"), {"save": "cards", "tags": " A \r\n\r\nB\r\nA"})
    assert current_state(sample.charger).cards == ["A", "B"]


def test_the_journal_cannot_be_changed_or_given_a_malformed_event(sample):
    journal(sample, *exchange("a"))
    for change in (lambda rows: rows.update(kind="out"), lambda rows: rows.delete()):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            change(store.stored(sample.charger))
    with pytest.raises(ValueError, match="malformed"):
        store.append(sample.charger, Kind.COMMAND, b"{}")


def test_only_the_demonstration_lab_imports_and_only_what_continues_the_journal(sample):
    entry = Entry(2, START, Kind.PING, b"{}")
    with pytest.raises(Refused):
        import_journal(sample.charger, [entry])
    sample.order.lab.is_demonstration = True
    with pytest.raises(ValueError, match="does not continue"):
        import_journal(sample.charger, [entry])


def test_findings_stay_bounded_and_an_unreadable_checkpoint_is_folded_afresh(sample):
    journal(sample, *(item for n in range(MAX_GROUPS + 50) for item in exchange(str(n), payload={f"field{n}": 1})))
    assert sample.charger.findings.count() == MAX_GROUPS + 1
    assert sum(each.count for each in sample.charger.findings.filter(rule="property-unknown")) == MAX_GROUPS + 50
    state = current_state(sample.charger)
    assert Checkpoint.objects.update(snapshot=b"{}") == 1
    assert current_state(sample.charger) == state
