from allauth.account.models import EmailAddress

from certification import navigation
from certification.models import Organisation, User
from certification.services import settings
from ocpp_gateway.models import Run
from ocpp_gateway.runs.starting import start_official_run
from tests.ocpp_gateway.runs import stand
from tests.support.cast import client_of
from tests.support.records import in_review


def waiting_for(member):
    return [(str(todo.sentence), todo.detail) for todo in client_of(member).get("/").context["todos"]]


def test_a_manager_is_led_through_setting_up_the_lab(cast):
    assert waiting_for(cast.manager) == [("Choose the tests that you offer, and their fees", "")]
    settings.change_settings(cast.lab, "offers", {"currency": "TWD"}, actor=cast.manager)
    assert waiting_for(cast.manager) == []

    Organisation.objects.filter(pk=cast.lab.pk).update(signers_need_totp=True)
    EmailAddress.objects.create(user=User.objects.create(email="a@example.test"), email="a@example.test", primary=True)
    assert waiting_for(cast.manager) == [
        ("Turn on two-factor authentication, which signers need here", ""),
        ("Confirm a vendor's sign-up", "a@example.test"),
    ]
    assert waiting_for(cast.staff) == []


def test_many_orders_of_one_status_hide_no_other_and_lead_to_the_rest(cast, monkeypatch):
    monkeypatch.setattr(navigation, "LINES_OF_A_KIND", 1)
    cast.submitted(model="Oldest")
    first, _second = cast.prepared(name="First"), cast.prepared(name="Second")
    answer, set_up, rest = client_of(cast.staff).get("/").context["todos"]
    assert "Oldest" in answer.detail
    assert set_up.path == first.order.get_absolute_url()
    assert "Second" in client_of(cast.staff).get(rest.path).text


def test_a_manager_with_many_reviews_sees_the_oldest(cast, monkeypatch):
    monkeypatch.setattr("certification.records.navigation.LINES_OF_A_KIND", 1)
    oldest, _newer = in_review(cast, 3, model="Oldest"), in_review(cast, 3)
    reviews = [detail for sentence, detail in waiting_for(cast.manager) if sentence == "Review the results and sign"]
    assert reviews == [f"{oldest.order} · Example Oldest"]


def test_a_charger_stays_on_the_home_page_between_runs(cast):
    campaign = stand.prepared(cast)
    stand.as_if_connected(campaign.order, "official")
    run = start_official_run(campaign, actor=cast.staff, cases=["PEA-01"])
    assert [sentence for sentence, _detail in waiting_for(cast.staff)] == ["Follow a run in progress"]
    Run.objects.update(ended_at=run.started_at, last_position=run.first_position, verdict="incomplete")
    assert [sentence for sentence, _detail in waiting_for(cast.staff)] == ["Go on testing, or submit for review"]
    assert waiting_for(cast.vendor) == []
