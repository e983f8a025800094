"""What no BootNotification can carry cannot be declared for the plan that compares it."""

import pytest
from django.urls import reverse

from certification.refusal import Refused
from certification.services.applications import submit_order
from certification.services.campaigns import change_firmware
from ocpp_gateway.runs.terms import present_terms
from tests.ocpp_gateway.runs.stand import DEVICE, FEATURES, prepared
from tests.support.command import gridcert

LONG = "Example Electric Vehicle Equipment, Ltd."


@pytest.mark.parametrize(
    ("details", "named"),
    [
        ({"manufacturer": LONG}, "boot_vendor"),
        ({"model": "充電樁"}, "boot_model"),
        ({"serial_number": "1" * 26}, "boot_serial"),
        ({"firmware": "1" * 51}, "firmware"),
    ],
)
def test_it_cannot_be_submitted_but_a_stored_order_can_still_run(cast, details, named):
    order = cast.draft("pea-volta", FEATURES, **DEVICE | details)
    with pytest.raises(Refused, match=f"{named}: A BootNotification cannot carry"):
        submit_order(order, actor=cast.vendor)
    assert present_terms(order).device.unsendable()


def test_a_short_form_will_do_and_the_other_plan_needs_none(cast):
    for plan, features in [("pea-volta", FEATURES | {"boot_vendor": "Example"}), ("wallbox", FEATURES)]:
        submit_order(cast.draft(plan, features, **DEVICE | {"manufacturer": LONG}), actor=cast.vendor)


def test_the_form_points_at_the_field_for_the_short_form(cast, client):
    order = cast.draft("pea-volta", FEATURES, **DEVICE)
    client.force_login(cast.vendor.user)
    typed = {**DEVICE, "name": "One", "manufacturer": LONG, "features-phases": 3, "features-connectors": 1}
    response = client.post(reverse("order_edit", args=[order.pk]), typed)
    assert list(response.context["features"].errors) == ["boot_vendor"]


def test_new_firmware_must_fit_too(cast):
    with pytest.raises(Refused, match="at most 50"):
        change_firmware(prepared(cast), actor=cast.staff, firmware="1" * 51, reason="Mended")


def test_ocpp_test_names_the_flag():
    done = gridcert("ocpp_test", "--plan", "pea-volta", "--listen", "127.0.0.1:0", "--vendor", LONG)
    assert (done.returncode, "--vendor: A BootNotification cannot carry" in done.stderr) == (2, True)
