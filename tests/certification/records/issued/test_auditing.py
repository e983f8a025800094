import io
from functools import partial

import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from openpyxl import load_workbook

from certification.files import put_back, read_stored
from certification.models import Result
from certification.models.append_only import drop_triggers
from certification.records import urls
from certification.records.models import OutcomeList
from certification.records.register import Scrutiny
from certification.records.services import auditing
from certification.records.tasks import recheck_records
from certification.refusal import Refused
from certification.text import _, load, render
from tests.support.cast import client_of
from tests.support.plugs import PLUGS, judge_pins
from tests.support.records import counted, sign


def addresses(record, query):
    ids = {"order_id": record.order_id, "record_id": record.pk, "query_id": query.pk}
    return {
        each.name: reverse(f"records:{each.name}", kwargs={name: ids[name] for name in each.pattern.converters})
        for each in urls.urlpatterns
        if ids.keys() & each.pattern.converters.keys()
    }


def queried(cast, record):
    return auditing.review_record(record, actor=cast.auditor, agreed=False, text="Why was it counted twice?")


def judged_again(cast, record):
    job = auditing.judge_again(record, actor=cast.auditor)
    recheck_records()
    job.refresh_from_db()
    return job.authentic, job.reproduced, render(load(job.findings))


def test_another_tenant_gets_404_and_a_stranger_the_sign_in_at_every_address(cast, record):
    clients = {client_of(cast.other_vendor): 404, client_of(cast.other_lab): 404, Client(): 302}
    for path in addresses(record, queried(cast, record)).values():
        for client, status in clients.items():
            assert (client.get(path).status_code, client.post(path).status_code) == (status, status), path
    for member in (cast.other_vendor, cast.other_lab):
        assert record.number not in client_of(member).get(reverse("records:register")).text


def test_an_auditor_can_change_nothing_else_and_a_vendor_nothing_at_all(cast, record):
    paths = addresses(record, queried(cast, record)) | {
        name: reverse(f"records:{name}") for name in ("key_generate", "key_import")
    }
    closed = ["submit", "send_back", "approve", "amend", "withdraw", "answer", "key_generate", "key_import"]
    for member, names in ((cast.auditor, closed), (cast.vendor, [*closed, "review_record", "judge_again", "draft"])):
        client = client_of(member)
        assert [name for name in names if client.post(paths[name]).status_code not in (403, 404)] == []
    assert client_of(cast.vendor).get(reverse("records:export")).status_code == 403


def test_the_vendor_downloads_the_files_as_issued_and_never_sees_a_query(cast, record):
    paths, vendor = addresses(record, queried(cast, record)), client_of(cast.vendor)
    assert vendor.get(paths["report"]).getvalue() == read_stored(record.report_sha256)
    assert vendor.get(paths["bundle"]).getvalue() == read_stored(record.bundle_sha256)
    for path in (
        paths["record"],
        paths["review"],
        reverse("order_history", args=[record.order_id]),
        "/records/?review=none",
    ):
        page = vendor.get(path).text
        assert record.number in page
        assert "counted twice" not in page
        assert "Query" not in page


def test_a_query_waits_for_the_manager_and_its_answer_for_the_auditor(cast, record):
    manager, auditor = client_of(cast.manager), client_of(cast.auditor)

    def filed_under():
        return [each for each in Scrutiny.values if list(auditor.get(f"/records/?review={each}").context["page"])]

    assert "Review a signed record" in auditor.get("/").text
    assert filed_under() == ["none"]
    with pytest.raises(Refused, match="Write the question"):
        auditing.review_record(record, actor=cast.auditor, agreed=False, text=" ")
    query = queried(cast, record)
    assert "Answer the auditor" in manager.get("/").text
    assert filed_under() == ["open"]
    auditing.answer_query(query, actor=cast.manager, text="The first count slipped.")
    with pytest.raises(Refused, match="answered already"):
        auditing.answer_query(query, actor=cast.manager, text="Again.")
    assert "Answer the auditor" not in manager.get("/").text
    assert "Read the answer" in auditor.get("/").text
    assert filed_under() == ["answered"]
    auditing.review_record(record, actor=cast.auditor, agreed=True)
    assert "Read the answer" not in auditor.get("/").text
    assert filed_under() == ["agreed"]


def test_the_record_page_shows_signature_and_chain_and_links_each_check_to_its_evidence(cast, record):
    auditor = client_of(cast.auditor)
    page = auditor.get(record.get_absolute_url())
    assert all(words in page.text for words in ("Signature holds", "Chain intact"))
    ((_check, link),) = page.context["rows"][0]["checks"]
    assert auditor.get(link).url.endswith("#PLUG-1-count")
    assert auditor.get(f"{link}s").status_code == 404


def test_the_register_is_searched_filtered_and_exported_with_names_as_text(cast, record):
    auditor = client_of(cast.auditor)
    with CaptureQueriesContext(connection) as with_one:
        auditor.get("/records/")
    queries = len(with_one)
    failed = sign(cast, counted(cast, 2, vendor=cast.other_vendor, name="=1+1\x07", model="範例"))
    queried(cast, failed)

    def listed(query):
        return list(auditor.get(f"/records/?{query}").context["page"])

    with CaptureQueriesContext(connection) as with_two:
        assert listed("") == [failed, record]
    assert len(with_two) <= queries
    assert listed("verdict=fail") == listed("q=other+範例") == listed("review=open") == [failed]
    assert listed("review=none&status=current&plan=plugs&since=2020-01-01") == listed(f"q={record}") == [record]
    assert listed("until=2020-01-01") == listed("status=withdrawn") == []
    sheet = load_workbook(io.BytesIO(auditor.get("/records/register.xlsx?verdict=fail").getvalue())).active
    ((number, issued, _order, _test, _customer, name, *_rest),) = sheet.iter_rows(min_row=2)
    assert (number.value, name.value, name.data_type) == (failed.number, "=1+1\ufffd", "s")
    assert issued.value.date() == failed.issued_on


def test_judging_again_reproduces_a_record_and_then_notices_what_changed_in_the_portal(cast, record, monkeypatch):
    assert judged_again(cast, record) == (True, True, "")
    assert "Authentic and reproduced" in client_of(cast.auditor).get(record.get_absolute_url()).text
    drop_triggers()
    Result.objects.filter(attempt=1).update(stored_outcome=judge_pins(3, 3).dump())
    OutcomeList.objects.update(stored=[judge_pins(3, 4).dump()])
    monkeypatch.setattr(PLUGS, "compare_originals", lambda campaign, evidence: [_("A capture gives other counts.")])
    findings = judged_again(cast, record)[2]
    assert all(words in findings for words in ("in counts.txt", "results that the portal shows", "other counts"))
    assert "the portal differs" in client_of(cast.auditor).get(record.get_absolute_url()).text


def test_damage_in_the_store_is_named(cast, record, request):
    for digest in (record.report_sha256, record.bundle_sha256):
        request.addfinalizer(partial(put_back, digest, io.BytesIO(read_stored(digest))))  # The module shares them.
        with default_storage.open(f"{digest[:2]}/{digest}", "r+b") as file:
            file.seek(50)
            file.write(b"damage")
    authentic, _reproduced, findings = judged_again(cast, record)
    assert not authentic
    assert all(words in findings for words in ("audit.json is damaged", "The report was changed"))
    assert "Signature holds" not in client_of(cast.auditor).get(record.get_absolute_url()).text
    assert "cannot be confirmed" in Client().get(record.public_path).text
