"""What a work order, and each list, says of its report."""

import io

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from certification.models.append_only import drop_triggers
from certification.records.chain import lab_findings
from certification.records.models import Withdrawal
from certification.records.services.amendments import withdraw_record
from certification.services.applications import apply_again
from certification.tenancy import tenant
from certification.text import render
from tests.certification.records.issued.test_amendments import amending
from tests.certification.reports.samples import pages_of
from tests.portal.api.calls import Api
from tests.support.cast import client_of
from tests.support.records import counted, issued, sign


def listed(member, path):
    return list(client_of(member).get(path).context["page"])


@pytest.fixture
def withdrawn(cast, record):
    """The second edition of `record`."""
    second = issued(amending(cast, record, model="X2"))
    withdraw_record(second, actor=cast.manager, reason="The wrong sample.")
    return second


def test_a_withdrawal_reaches_the_first_edition_everywhere(cast, record, withdrawn):
    assert "This report was withdrawn" in client_of(cast.vendor).get(record.get_absolute_url()).text
    assert listed(cast.vendor, "/records/?status=withdrawn") == [withdrawn, record]
    assert listed(cast.vendor, "/records/?status=superseded") == []
    assert [each["status"] for each in Api(cast.vendor).items("/records")] == ["withdrawn"] * 2
    sheet = load_workbook(io.BytesIO(client_of(cast.auditor).get("/records/register.xlsx").getvalue())).active
    assert [cell.value for cell in sheet["K"]] == ["Status", "Withdrawn", "Withdrawn"]
    assert f"withdrawn with it: {record.number}" in client_of(cast.vendor).get(reverse("notifications")).text


def test_the_order_no_longer_reads_as_issued_or_passed(cast, record, withdrawn):
    order, api = record.order, Api(cast.vendor)
    for path in ("/", "/orders/", order.get_absolute_url(), record.get_absolute_url()):
        page = client_of(cast.vendor).get(path).text
        assert ("Report withdrawn</span>" in page, "Report issued</span>" in page) == (True, False), path
    assert listed(cast.staff, "/orders/?status=report-withdrawn") == [order]
    assert listed(cast.staff, "/orders/?status=issued") == listed(cast.staff, "/orders/?verdict=pass") == []
    reply = api.get(f"/work-orders/{order.pk}")
    assert (reply["status"], reply["report_withdrawn"], reply["verdict"]) == ("issued", True, None)
    assert all(api.get(f"/campaigns/{record.campaign_id}{end}")["report_withdrawn"] for end in ("", "/standing"))


def test_the_audit_notices_an_edition_that_lost_its_withdrawal(cast, record, withdrawn):
    assert list(lab_findings(cast.lab)) == []
    drop_triggers()
    Withdrawal.objects.filter(record=record).delete()
    assert f"{record.number} was withdrawn, but" in render(list(lab_findings(cast.lab)))


def test_lists_show_sort_and_filter_the_signed_verdict_alone(cast, record):
    failed, running = sign(cast, counted(cast, 2)).order, counted(cast, 3).order
    for path in ("/", "/orders/"):
        page = client_of(cast.vendor).get(path).text
        assert (page.count('"badge pass">Pass'), page.count('"badge fail">Fail')) == (1, 1)
    assert listed(cast.staff, "/orders/?sort=-verdict") == [record.order, failed, running]
    assert listed(cast.staff, "/orders/?verdict=fail") == [failed]
    api = Api(cast.vendor)
    assert [each["verdict"] for each in api.items("/work-orders")] == [None, "fail", "pass"]
    assert [each["id"] for each in api.items("/work-orders?verdict=fail")] == [str(failed.pk)]


@pytest.mark.needs("pdftotext")
def test_corrected_names_reach_the_order_its_search_and_its_sorting(cast, record):
    order, other = record.order, sign(cast, counted(cast, 3, vendor=cast.other_vendor, name="Middle"))
    second = issued(amending(cast, record, customer="Zenith 電力", customer_number="04595252"))
    third = issued(amending(cast, second, name="Zephyr", model="Z9"))
    staff = client_of(cast.staff)
    printed = pages_of(staff.get(f"{order.get_absolute_url()}pdf/").getvalue())[0]
    for page in (staff.get(order.get_absolute_url()).text, printed):
        assert all(words in page for words in ("Zenith", "04595252", "Zephyr", "Z9"))
    assert "Zenith 電力" in staff.get("/orders/").text
    assert listed(cast.staff, "/orders/?q=zenith+電力+zephyr+z9") == [order]
    for name in ("party", "product"):
        assert listed(cast.staff, f"/orders/?sort={name}") == [other.order, order]
    assert listed(cast.staff, "/records/?sort=party")[:2] == [record, other]
    (reply,) = Api(cast.staff).items("/work-orders?q=zenith")
    assert (reply["customer_name"], reply["device"]["model"]) == ("Zenith 電力", "Z9")
    assert (reply["vendor"]["name"], third.campaign.device["model"]) == ("Example Co", "X1")
    with tenant(cast.vendor.organisation):
        assert apply_again(third.order, actor=cast.vendor).device.name == "Zephyr"
