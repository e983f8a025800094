"""Signing closes a Route B campaign's inbox and bookings. Its record must still hold after that."""

import io
import json
import re

import pytest
import time_machine
from django.test import Client
from django.urls import reverse

from certification.records.composing import results_document, terms_document
from certification.records.services import auditing
from certification.records.services.amendments import amend, withdraw_record
from certification.records.tasks import recheck_records
from certification.refusal import Refused
from certification.services.applications import consent_to_listing
from certification.verify.comparison import differences, objections
from certification.verify.judging import Terms
from routeb.evidence import answers
from routeb.judging.rejudge import CAMPAIGN_FILE, judge
from routeb.memoranda import lifecycle
from routeb.models import Memorandum
from routeb.scores.stored import open_flags
from tests.routeb.portal.lab import Lab, at
from tests.support.cast import client_of
from tests.support.records import evidence_of, issued, sign


@pytest.fixture
def lab(cast):
    with time_machine.travel(at(-7, "10:00").timestamp()) as clock:
        yield Lab(cast, clock)


def answered_week(lab, **faults):
    lab.set_up_bench(meter_models=1, brands="A")
    lab.inbox_is_up()
    week = lab.hold(lab.scheduled()[0], **faults)
    for test, flag in {raised[:2] for raised in open_flags(week)}:
        answers.answer_flag(week, test, flag, actor=lab.staff, text="Looked into.")
    lab.work()
    return week


def test_judging_again_notices_a_bent_week_an_unanswered_flag_an_import_and_a_dropped_week(lab):
    campaign = answered_week(lab, cached=["07100000"]).campaign
    campaign.refresh_from_db()
    scheme = campaign.order.scheme
    evidence = evidence_of(campaign)
    terms, results = Terms(**terms_document(campaign)), results_document(campaign, scheme.standing(campaign))
    stored = json.loads(evidence[CAMPAIGN_FILE])

    def findings(weeks):
        evidence[CAMPAIGN_FILE] = json.dumps(stored | {"weeks": weeks}).encode()
        judgement = judge(terms, evidence, lambda share: None)
        found = [*objections(judgement, "certification"), *differences(results, judgement)]
        return "\n".join(str(each.message) for each in found)

    assert findings(stored["weeks"]) == ""
    assert "INT-HAN-1 2026-03-02 #1 is on record, but the evidence does not give it" in findings([])
    results["attempts"][0]["outcome"]["checks"][0]["observed"] = "101%"
    said = findings([stored["weeks"][0] | {"answers": [], "imported": True}])
    for words in ("Unanswered flags in the week", "cannot certify anything", "on record is 101%"):
        assert words in said


def test_it_is_judged_again_followed_to_its_module_and_amended(lab, cast):
    week = answered_week(lab)
    record = sign(cast, week.campaign)

    campaign, scheme = record.campaign, record.order.scheme
    _heading, _heat_map, modules, *_flags = scheme.report_section(campaign, scheme.standing(campaign)).appendix
    band, (_meter, combination, rate, *_counts) = modules.rows
    assert (str(band.text), combination) == ("Week of 2026-03-02: Rotation, A", "M1 × F1")
    assert rate.lines == ["100.0%", "5760 / 5760"]

    job = auditing.judge_again(record, actor=cast.auditor)
    recheck_records()
    job.refresh_from_db()
    assert (record.verdict, job.authentic, job.reproduced, job.findings) == ("pass", True, True, [])

    auditor = client_of(cast.auditor)
    _check, link = auditor.get(record.get_absolute_url()).context["rows"][0]["checks"][0]
    assert week.fittings[0].meter.id in auditor.get(link, follow=True).text

    second = issued(amend(record, actor=cast.manager, reason="In Chinese.", language="zh-hant", address_confirmed=True))
    assert second.evidence_digest == record.evidence_digest


def test_its_memorandum_and_the_public_list_follow_a_correction_and_a_withdrawal(lab, cast):
    def corrected(record, **corrections):
        return issued(
            amend(record, actor=cast.manager, reason="Typo.", corrections=corrections, address_confirmed=True)
        )

    week = answered_week(lab)
    record = corrected(sign(cast, week.campaign), model="X2")
    firmware = {"firmware_name": "x.bin", "firmware": io.BytesIO(b"firmware")}
    memorandum = lifecycle.record_handover(week.campaign, actor=cast.staff, modules="VWXYZ", on=week.friday, **firmware)
    with pytest.raises(Refused, match="has not consented"):
        lifecycle.set_listed(memorandum, actor=cast.staff, listed=True)
    Memorandum.objects.update(stage="requested")
    memorandum.refresh_from_db()
    lifecycle.set_listed(memorandum, actor=cast.staff, listed=True)
    public = reverse("routeb:public_list", args=[cast.lab.pk])
    assert re.search(r">Example Co</td>\s*<td[^>]*>Example X2<", Client().get(public).text)
    assert record.token not in Client().get(public).text  # The vendor has not consented to that.
    record = corrected(record, customer="Example Company", manufacturer="Exemplar")
    assert re.search(r">Example Company</td>\s*<td[^>]*>Exemplar X2<", Client().get(public).text)

    consent_to_listing(record.order, actor=cast.vendor, may_be_listed=False)
    assert " X2<" not in Client().get(public).text
    with pytest.raises(Refused, match="has not consented"):
        lifecycle.set_listed(memorandum, actor=cast.staff, listed=True)
    consent_to_listing(record.order, actor=cast.vendor, may_be_listed=True)
    lifecycle.set_listed(memorandum, actor=cast.staff, listed=True)
    assert record.token in Client().get(public).text

    withdraw_record(record, actor=cast.manager, reason="The wrong sample.")
    assert " X2<" not in Client().get(public).text
    for path in (memorandum.get_absolute_url(), reverse("routeb:memoranda")):
        page = client_of(cast.vendor).get(path).text
        assert [words in page for words in ("Report withdrawn", "Test passed", ">Listed<")] == [True, False, False]
    Memorandum.objects.update(stage="signed", signed_on=week.friday)
    assert "on which it rests was withdrawn" in client_of(cast.manager).get(memorandum.get_absolute_url()).text
