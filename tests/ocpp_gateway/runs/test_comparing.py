"""What changed from run to run, and from one application to the next."""

import pytest
from django.urls import reverse

from certification.models import Status, WorkOrder
from certification.services.campaigns import change_firmware
from ocpp_gateway.models import Run
from ocpp_gateway.runs import advancing
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.runs.starting import start_rehearsal
from tests.ocpp_gateway.runs.stand import as_if_connected, demonstrating, draft, ended, prepared, simulated_charger
from tests.support.cast import client_of

CASES = ["PEA-01", "PEA-05", "PEA-06"]


@pytest.fixture
def failed(cast):
    return simulate_run(prepared(demonstrating(cast)), actor=cast.staff, cases=CASES, faults=["denies-remote-stop"])


def changes(member, order, **query):
    rows = client_of(member).get(reverse("chargers:compare", args=[order.pk]), query).context["rows"]
    return {row.id: [cell and str(cell.change or cell.attempt.verdict) for cell in row.cells] for row in rows}


def test_the_grid_marks_what_new_firmware_mended_and_broke_and_the_old_run_is_obsolete(cast, failed):
    order = failed.charger.order
    change_firmware(failed.campaign, actor=cast.staff, firmware="2.0", reason="Mended")
    simulate_run(order.campaign, actor=cast.staff, cases=["PEA-01", "PEA-06"], faults=["dead-card-reader"])
    expected = {"PEA-01": ["pass", "Newly failing"], "PEA-06": ["fail", "Mended"]}
    assert changes(cast.vendor, order) == expected | {"PEA-05": ["pass", None]}
    assert changes(cast.auditor, order, changed="on") == expected
    page = client_of(cast.vendor).get(reverse("chargers:runs", args=[order.pk, "official"])).text
    assert (page.count("Obsolete"), "Firmware 1.0.0" in page, "Firmware 2.0" in page) == (1, True, True)


@pytest.mark.parametrize(
    ("form", "cases"),
    [
        ({"cases": "not passed"}, {"PEA-06"}),
        ({"cases": "", "chosen": ["PEA-12", "PEA-20"]}, {"PEA-12", "PEA-20"}),
        ({"cases": "not passed", "chosen": ["PEA-12"]}, {"PEA-06", "PEA-12"}),
    ],
)
def test_a_run_is_any_choice_of_cases_or_what_did_not_pass(cast, failed, form, cases):
    charger = as_if_connected(failed.charger.order, "rehearsal")
    path = reverse("chargers:runs", args=[charger.order_id, "rehearsal"])
    client_of(cast.vendor).post(path, form | {"timings": "rehearsal"})
    assert set(charger.runs.get().cases) == cases


def test_applying_again_shows_the_earlier_failures_and_takes_release_notes(cast, failed):
    earlier, vendor = failed.charger.order, client_of(cast.vendor)
    WorkOrder.objects.filter(pk=earlier.pk).update(status=Status.WITHDRAWN)
    edit = vendor.post(reverse("order_again", args=[earlier.pk]), follow=True)
    order = edit.context["order"]
    assert failed.attempts.get(case="PEA-06").get_absolute_url() in edit.text
    assert "PEA-05" not in edit.text
    vendor.post(edit.request["PATH_INFO"], {**earlier.device.described(), "release_notes": "Stops <b>now</b>"})
    assert "Stops &lt;b&gt;now" in vendor.get(order.get_absolute_url()).text
    assert changes(cast.vendor, order)["PEA-06"] == ["fail"]
    assert "Release notes" not in vendor.get(reverse("order_edit", args=[draft(cast).pk])).text


@pytest.mark.services("gateway")
@pytest.mark.usefixtures("services")
def test_a_rehearsal_shows_the_firmware_that_the_charger_reported(cast):
    order = draft(cast)
    with simulated_charger(order, "rehearsal", faults=["boot-names-other-firmware"]):
        run = start_rehearsal(order, actor=cast.vendor, cases=["PEA-12"])
        while advancing.take_step(str(run.pk)):
            continue
        ended(run)  # A worker of an earlier test may have taken a step.
    assert Run.objects.get().firmware not in ("", order.device.firmware)
    assert not Run.objects.get().is_obsolete
    with simulated_charger(order, "rehearsal"):
        start_rehearsal(order, actor=cast.vendor, cases=["PEA-12"])
    assert [each.is_obsolete for each in Run.objects.all()] == [True, False]
