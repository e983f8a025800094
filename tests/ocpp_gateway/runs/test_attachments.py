"""A file is known everywhere by the name that the journal gives it."""

from datetime import timedelta
from io import BytesIO

import pytest
from django.utils import timezone

from certification.inbox.receiving import receive
from certification.models import Status, WorkOrder
from certification.refusal import Refused
from certification.text import _, dump
from ocpp_gateway.bench.events import Event, encode_event
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import rows, store
from ocpp_gateway.models import Charger, Run
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.runs.prompts import answer_prompt
from ocpp_gateway.runs.starting import start_official_run, start_rehearsal
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.services.journals import replace_credential
from tests.ocpp_gateway.runs.stand import as_if_connected, prepared
from tests.ocpp_gateway.runs.test_records import exported, judged
from tests.support.cast import client_of


def by_the_charger(cast, run, name):
    receive(run.drop_box, f"folder/{name}", b"a log", received_at=timezone.now())


def by_the_operator(cast, run, name):
    prompt = {"asking": "file", "text": dump(_("Look")), "choices": {}, "unit": "", "seconds": 60, "step": {}}
    asked = store.append(run.charger, Kind.BENCH, encode_event(Event.PROMPT, **prompt))
    answer_prompt(run, asked.position, actor=cast.staff, file=BytesIO(b"a log"), file_name=name)


@pytest.mark.parametrize("hand_in", [by_the_charger, by_the_operator])
def test_a_file_named_after_a_secret_identity_neither_shows_it_nor_spoils_the_bundle(cast, hand_in):
    campaign = prepared(cast)
    replace_credential(charger_of(campaign.order, "official"), actor=cast.staff, with_key=False)
    secret = credential_of(as_if_connected(campaign.order, "official")).identity
    run = start_official_run(campaign, actor=cast.staff, cases=["PEA-21"])
    hand_in(cast, run, f"{secret}-log.zip")

    terms, evidence = exported(campaign)
    assert judged(terms, evidence).verdict == "incomplete"
    assert [path for path in evidence if secret in path] == []
    assert run.attachments.get().name == "*" * len(secret) + "-log.zip"


@pytest.mark.parametrize("hand_in", [by_the_charger, by_the_operator])
def test_an_official_runs_file_reaches_the_vendor_only_once_its_credential_is_closed(cast, hand_in):
    campaign = prepared(cast)
    as_if_connected(campaign.order, "official"), as_if_connected(campaign.order, "rehearsal")
    runs = (
        start_official_run(campaign, actor=cast.staff, cases=["PEA-21"]),
        start_rehearsal(campaign.order, actor=cast.staff, cases=["PEA-21"]),
    )
    for run in runs:
        hand_in(cast, run, "log.zip")
    official, rehearsed = (run.attachments.get().get_absolute_url() for run in runs)
    vendor = client_of(cast.vendor)

    assert (vendor.get(rehearsed).status_code, client_of(cast.staff).get(official).status_code) == (200, 200)
    for status in (Status.TESTING, Status.IN_REVIEW):
        WorkOrder.objects.update(status=status)
        page = vendor.get(official)
        assert (page.status_code, "once the report is issued" in page.text) == (403, True)
    WorkOrder.objects.update(status=Status.ISSUED)
    assert b"".join(vendor.get(official).streaming_content) == b"a log"


def test_a_closed_orders_generated_key_is_never_official_again(cast):
    earlier, later = (charger_of(prepared(cast).order, "official") for _each in range(2))
    WorkOrder.objects.filter(pk=earlier.order_id).update(status=Status.ISSUED)
    disclosed = credential_of(earlier)
    with pytest.raises(Refused, match="Choose another key"):
        replace_credential(later, actor=cast.staff, identity=disclosed.identity, key=disclosed.key)


def test_a_rehearsals_file_is_held_back_too_once_the_sample_has_connected_officially(cast):
    order, vendor, runs = prepared(cast).order, client_of(cast.vendor), []
    for hours_ago in (2, 0):
        as_if_connected(order, "rehearsal")
        runs.append(run := start_rehearsal(order, actor=cast.vendor, cases=["PEA-21"]))
        by_the_charger(cast, run, "log.zip")
        Run.objects.filter(pk=run.pk).update(ended_at=timezone.now() - timedelta(hours=hours_ago))
        Charger.objects.update(is_held=False)
    arrival = Entry(1, timezone.now() - timedelta(hours=1), Kind.CONNECTED, b'{"connection":"a"}')
    rows.insert([(charger_of(order, "official").pk, [arrival])])
    assert [vendor.get(run.attachments.get().get_absolute_url()).status_code for run in runs] == [200, 403]
