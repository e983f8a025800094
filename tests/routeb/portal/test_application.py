"""What the procedure asks of an application and of the bench, and what a report says where they fell short."""

import pytest

from certification.refusal import Refused
from certification.services import applications, intake


def test_an_application_needs_the_three_documents_and_the_chips(lab):
    order = applications.draft_order(lab.cast.lab, "route-b", actor=lab.cast.vendor)
    with pytest.raises(Refused, match=r"features, Signed work order.*conformance report, Hardware specification"):
        applications.submit_order(order, actor=lab.cast.vendor)
    assert set(order.scheme.features_form({}).errors) == {"communication_chip", "mcu", "conformance_report"}


@pytest.mark.parametrize(
    ("sets", "meter_models", "told"), [(60, 2, ""), (59, 2, "The lab received 59."), (60, 1, "only one kind.")]
)
def test_the_report_names_its_purpose_too_few_sets_and_a_missing_panel(lab, sets, meter_models, told):
    lab.set_up_bench(meter_models=meter_models)
    campaign = lab.scheduled()[0].campaign
    order, received_on = campaign.order, campaign.order.samples_received_on
    intake.receive_samples(order, actor=lab.staff, received_on=received_on, count=sets, condition="Good")
    section = order.scheme.report_section(campaign, order.scheme.standing(campaign))
    assert [str(each).endswith(told) for each in section.deviations] == ([True] if told else [])
    assert "serves no other purpose" in str(section.first_page[-1])
