import pytest
from django.urls import reverse

from certification.inbox.receiving import receive
from routeb import weeks
from routeb.campaigns import scheduling
from routeb.evidence import supplying
from routeb.judging import details
from routeb.models import ParsedUpload
from routeb.scores import inputs
from tests.routeb.portal.lab import MONDAY, at, mails_to
from tests.support.cast import client_of

FIRST = "07100000"


def test_an_upload_is_parsed_once_and_again_if_its_columns_are_lost(lab, week, monkeypatch):
    receive(
        week.rotation.box,
        "a.csv",
        f"20260302_12:00;{FIRST};1;2;3\nbad;{FIRST};1\n".encode(),
        received_at=at(0, "13:00"),
    )
    lab.work()
    assert list(ParsedUpload.objects.values_list("rows", "unreadable")) == [(1, 1)]
    with monkeypatch.context() as patch:
        patch.setattr(inputs, "read_stored", pytest.fail)
        lab.move_to(at(0, "14:00"))
        lab.work()
    ParsedUpload.objects.all().delete()
    assert len(inputs.load_week(week, weeks.terms_of(week)).uploads[0].readings) == 1


def test_a_module_is_shown_from_its_own_files_and_mixed_ones_as_from_the_whole_week(lab, week):
    second = "07100001"
    files = {"own": [FIRST], "without-zero": [FIRST[1:]], "mixed": [second, FIRST], "another": [second]}
    for minute, (name, meters) in enumerate(files.items()):
        rows = "".join(f"20260302_12:0{minute};{meter};1;2;3\n" for meter in meters)
        receive(week.rotation.box, name, rows.encode(), received_at=at(0, "13:00"))
    lab.move_to(at(0, "13:10"))
    reference = (f"20260302_{time};{meter};1;2;3\n" for time in ("11:55", "12:15") for meter in (FIRST[1:], second))
    supplying.add_reference(week, "reference.csv", "".join(reference).encode(), actor=lab.staff)
    terms = weeks.terms_of(week)

    def minutes(evidence):
        return details.minute_details(evidence, FIRST, at(0, "12:00"), at(0, "12:04"))

    whole = minutes(inputs.load_week(week, terms))
    assert [each.state for each in whole] == ["on_time", "on_time", "on_time", "missing"]
    for change in ({}, {"reader": "earlier", "sole_meter": "9"}):
        ParsedUpload.objects.update(**change)
        module = inputs.load_module(week, terms, FIRST, blind=False)
        assert [upload.name for upload in module.uploads] == ["own", "without-zero", "mixed"]
        assert list(module.reference.series) == [FIRST]
        assert minutes(module) == whole
    assert not inputs.load_module(week, terms, FIRST, blind=True).reference.series


def test_scoring_leaves_no_earlier_upload_unread_and_the_list_of_them_sorts(lab, week):
    for name, day in (("a-trial.csv", -2), ("b.csv", 0)):
        receive(week.rotation.box, name, f"20260302_12:00;{FIRST};1;2;3\n".encode(), received_at=at(day, "13:00"))
    inputs.load_week(week, weeks.terms_of(week))
    assert ParsedUpload.objects.count() == 2
    path, vendor = reverse("routeb:uploads", args=[week.rotation_id]), client_of(lab.cast.vendor)
    assert [vendor.get(path, query).context["page"][0].path for query in ({}, {"sort": "file"})] == [
        "b.csv",
        "a-trial.csv",
    ]
    assert "16\N{NO-BREAK SPACE}MiB" in vendor.get(reverse("routeb:setup", args=[week.rotation_id])).text


def test_rows_of_a_meter_that_is_not_on_the_bench_are_lost_wherever_they_are_shown(lab):
    lab.set_up_bench(brands="A")
    lab.inbox_is_up()
    campaign, rows = lab.declared(), f"20260302_12:00;9;1;2;3\n20260302_12:01;9;1;2;3\n20260302_12:00;{FIRST};1;2;3\n"
    receive(campaign.rotation.box, "a.csv", rows.encode(), received_at=at(0, "13:00"))
    lab.work()
    assert list(ParsedUpload.objects.values_list("rows", "unreadable")) == [(3, 0)]
    lab.fit(scheduling.schedule_rotation(campaign, actor=lab.staff, start=MONDAY)[0])
    lab.move_to(at(0, "13:20"))
    lab.work()
    vendor = client_of(lab.cast.vendor)
    listing = vendor.get(reverse("routeb:uploads", args=[campaign.pk]), {"trouble": "on"})
    (upload,) = listing.context["page"]
    check = vendor.get(reverse("routeb:upload", args=[campaign.pk, upload.pk])).context["check"]
    assert (upload.parsed.rows, upload.parsed.unreadable) == (check.rows, check.unreadable) == (1, 2)
    assert "Rows lost: 2" in listing.text
    assert "Rows that could not be read: 2." in mails_to(lab.cast.vendor)[-1]
