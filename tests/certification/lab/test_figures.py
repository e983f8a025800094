"""The public list, the figures and the lab's history."""

import csv
import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
import time_machine
from django.test import Client
from django.urls import reverse
from django.utils import timezone, translation

from certification.figures import figures_of
from certification.forms import changes_in
from certification.models import AuditEntry, WorkOrder
from certification.records.services import amendments
from certification.services import applications, intake
from certification.services.campaigns import record_result
from certification.services.settings import change_settings
from tests.certification.lab.making import DAY, sheets
from tests.support import records
from tests.support.cast import client_of
from tests.support.plug_judge import judge_pins


def listed(cast, **query):
    content = Client().get(reverse("records:approved_export", args=[cast.lab.pk]), query).getvalue()
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    page = Client().get(reverse("records:approved", args=[cast.lab.pk]), query)
    assert [row["report"] for row in rows] == [record.number for record in page.context["page"]]
    return rows


def consent(cast, record, given=True):
    applications.consent_to_listing(record.order, actor=cast.vendor, may_be_listed=given)


def test_the_public_list_holds_what_passed_with_consent_while_its_report_stands(cast):
    passed = records.sign(cast, records.counted(cast, 3, model="=X1", serial_number="Hidden"))
    failed, _silent = (records.sign(cast, records.counted(cast, pins)) for pins in (2, 3))
    assert listed(cast) == []
    consent(cast, passed)
    consent(cast, failed)
    (row,) = listed(cast)
    assert (row["vendor"], row["model"], row["firmware"], row["report"]) == ("Example Co", "'=X1", "1.0", passed.number)
    assert passed.number in Client().get(row["check"]).text
    assert [len(listed(cast, q=word)) for word in ("x1", "plugs", "Hidden", "manager")] == [1, 1, 0, 0]
    consent(cast, passed, given=False)
    assert listed(cast) == []
    consent(cast, passed)
    amendments.withdraw_record(passed, actor=cast.manager, reason="Wrong sample")
    assert listed(cast) == []


def test_staff_cannot_consent_for_a_vendor_that_has_an_account(cast):
    step = reverse("order_step", args=[cast.submitted().pk, "listing"])
    assert client_of(cast.staff).post(step, {"may_be_listed": "on"}).status_code == 403


def test_the_figures_are_those_worked_out_by_hand(cast):
    change_settings(cast.lab, "offers", {"fees": {"plugs": "100.50"}, "turnarounds": {"plugs": 10}}, actor=cast.manager)

    def on(month, day):
        clock.move_to(datetime(2026, month, day, 17, tzinfo=UTC))  # The next day, in Taipei.

    with time_machine.travel(0) as clock, timezone.override(cast.lab.zone):
        on(1, 31)
        straight, second_try, failing, mistaken = (records.counted(cast, *pins) for pins in ([3], [2, 3], [2], [3]))
        paid = {"fee": Decimal(5), "currency": "USD", "payer": "vendor", "paid_on": date(2026, 2, 1)}
        intake.record_fee(straight.order, actor=cast.staff, **paid)
        cast.submitted()
        on(2, 4)
        records.sign(cast, straight)
        on(2, 10)
        records.sign(cast, failing)
        amendments.withdraw_record(records.sign(cast, mistaken), actor=cast.manager, reason="Wrong sample")
        on(3, 2)
        records.sign(cast, second_try)
        given_up, again = (
            applications.apply_again(WorkOrder.objects.get(pk=failing.order_id), actor=cast.vendor),
            records.counted(cast, 3),
        )
        WorkOrder.objects.filter(pk=again.order_id).update(previous=given_up)
        records.sign(cast, again)
        figures, january = figures_of(cast.lab), figures_of(cast.lab, date(2026, 1, 1), date(2026, 1, 31))
        workbook = sheets(client_of(cast.auditor).get(reverse("figures_export")))

    total = figures.total
    assert (total.submitted, total.issued, total.passed, total.failed) == (6, 4, 3, 1)
    assert (total.first_tries, total.first_time_passes, total.first_time_percent) == (3, 1, 33)
    assert (total.median_days, total.on_time_percent) == (7, 75)  # Of 0, 4, 10 and 30 days.
    months = [(each.name, each.submitted, each.passed, each.not_passed) for each in figures.periods]
    assert months == [("2026-01", 0, 0, 0), ("2026-02", 5, 1, 1), ("2026-03", 1, 2, 0)]
    assert [(each.orders, each.amount) for each in figures.unpaid] == [(4, Decimal("402.00"))]
    assert [(each.id, each.failed, each.of) for each in figures.failing] == [("PLUG-1", 2, 4)]
    assert (january.total.submitted, january.tests, january.unpaid) == (0, [], [])
    assert workbook["Tests"][-1] == ("All tests", 6, 4, 3, 1, 0, 3, 1, 33, 7, 75)


def test_a_failure_that_the_lab_corrected_by_scoring_again_is_no_failure_of_the_product(cast, monkeypatch):
    campaign = records.counted(cast, 2)
    record_result(campaign, judge_pins(3, 3))
    records.sign(cast, campaign)
    monkeypatch.setattr(campaign.order.scheme, "rescores", True)
    with timezone.override(cast.lab.zone):
        figures = figures_of(cast.lab)
    assert (figures.total.first_time_percent, figures.failing) == (100, [])


@pytest.mark.parametrize("query", ["since=1900-01-01&until=2199-12-31", "since=2199-12-31", "until=1900-01-01"])
def test_any_span_gives_a_page(cast, query):
    assert 'class="bars"' in client_of(cast.staff).get(f"{reverse('figures')}?{query}").text


def test_the_history_reads_as_sentences_in_each_language_and_can_be_searched_and_exported(cast):
    manager = client_of(cast.manager)
    form = manager.get(reverse("settings_offers")).context["form"]
    answers = {field.name: field.value() for field in form if field.value()}
    manager.post(reverse("settings_offers"), answers | {"fee-pea-volta": "36000"})
    manager.post(reverse("bays"), {"name": "=一號"})
    entry = AuditEntry.objects.get(action="lab.settings_changed")
    assert str(entry.sentence) == "Test manager changed the lab's settings: “Fee for PEA VOLTA” is now 36000."
    with translation.override("zh-hant"):
        assert "的費用」改為 36000" in str(entry.sentence)

    def found(**query):
        return [each.action for each in manager.get(reverse("settings_history"), query).context["page"]]

    assert (found(q="一號"), found(q="settings 36000")) == (["bay.saved"], ["lab.settings_changed"])
    assert (found(since=cast.lab.today + DAY), found(q="bay", until=cast.lab.today)) == ([], ["bay.saved"])
    assert "=一號" in sheets(manager.get(reverse("settings_history_export"), {"q": "bay"}))["History"][1][3]


@pytest.mark.parametrize("page", ["settings", "settings_offers", "chargers:settings", "routeb:settings"])
def test_every_setting_has_a_name_in_the_history_in_each_language(cast, page):
    form = client_of(cast.manager).get(reverse(page)).context["form"]
    form.cleaned_data, form.changed_data = {}, list(form.fields)
    names = [change.values["name"] for change in changes_in(form)]
    with translation.override("th"):
        in_thai = [str(name) for name in names]
    with translation.override("en"):
        same = [name for name, thai in zip(map(str, names), in_thai, strict=True) if name == thai]
    assert set(same) <= {"PEA VOLTA", "WallboxTester", "Plug test"}
