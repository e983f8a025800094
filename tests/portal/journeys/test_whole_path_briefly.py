"""The whole path through the pages and a real worker, but with no browser, and the charger in virtual time."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from certification.models import Result, WorkOrder
from certification.records.access import current_record
from ocpp_gateway.runs.simulating import simulate_run
from tests.certification.reports.samples import pages_of
from tests.ocpp_gateway.runs import stand
from tests.support.cast import PASSWORD, client_of, today
from tests.support.waiting import eventually

pytestmark = [pytest.mark.needs("pdftotext"), pytest.mark.services("worker")]


def test_a_vendor_applies_staff_test_a_manager_signs_and_an_auditor_reviews(services, cast):
    vendor, staff, manager, auditor = map(client_of, (cast.vendor, cast.staff, cast.manager, cast.auditor))
    stand.demonstrating(cast)
    sent = []

    def post(client, path, **form):
        assert client.post(path, form).status_code == 302, path
        sent.append((path, form))

    def open_from_home(client, sentence):
        (path,) = (todo.path for todo in client.get("/").context["todos"] if str(todo.sentence) == sentence)
        return client.get(path).text

    edit = vendor.post(reverse("order_new"), {"lab": cast.lab.pk, "plan": "pea-volta"}).url
    order = WorkOrder.objects.get()
    features = {each.html_name: each.value() for each in vendor.get(edit).context["features"] if each.value()}
    files = {f"document-{kind.id}": SimpleUploadedFile("規格書.txt", b"text") for kind in order.scheme.documents}
    post(vendor, edit, name="Example Wallbox", **stand.DEVICE, **features, **files, submit="")

    assert "Example Wallbox" in open_from_home(staff, "Answer a new work order")
    post(staff, reverse("order_step", args=[order.pk, "accept"]))
    post(staff, reverse("order_step", args=[order.pk, "samples"]), received_on=today(), count=1, condition="Good")
    simulate_run(stand.fresh(order).campaign, actor=cast.staff, cases=["PEA-06"])
    assert [(result.key, result.verdict) for result in Result.objects.all()] == [("PEA-06", "pass")]
    post(staff, reverse("records:submit", args=[order.pk]), note="The bench is needed for another sample.")

    seen = re.search(r'name="seen" value="(\w+)"', open_from_home(manager, "Review the results and sign"))[1]
    approval = {"seen": seen, "language": "en", "why_incomplete": "Only one item was run.", "password": PASSWORD}
    post(manager, reverse("records:approve", args=[order.pk]), **approval)
    record = eventually(lambda: current_record(order), 120)
    report = reverse("records:report", args=[record.pk])
    assert report in open_from_home(vendor, "Download your new report")
    assert "Example Wallbox" in pages_of(vendor.get(report).getvalue())[0]

    assert "Signature holds" in open_from_home(auditor, "Review a signed record")
    post(auditor, reverse("records:review_record", args=[record.pk]), decision="agreed")
    assert auditor.get("/").context["todos"] == []

    stranger = client_of(cast.other_vendor)
    assert {stranger.post(path, form).status_code for path, form in sent} == {stranger.get(report).status_code} == {404}
    assert order.number not in stranger.get(reverse("orders")).text
