"""A Route B campaign across an upgrade."""

from certification.inbox.receiving import receive
from certification.services.moving import move_campaign
from routeb import weeks
from routeb.models import ParsedUpload
from routeb.scheme import ROUTE_B
from routeb.scores import inputs
from routeb.scores.stored import current_score
from tests.routeb.portal.lab import at
from tests.support.records import outdated


def test_what_another_reader_parsed_is_parsed_again(lab, week):
    for name in ("a.csv", "b.csv"):
        receive(week.rotation.box, name, b"20260302_12:00;07100000;1;2;3\n", received_at=at(0, "13:00"))
    lab.work()
    nothing = next(iter(inputs.read_uploads([b""], week.rotation.zone)))
    ParsedUpload.objects.update(reader="earlier", columns=nothing.dump(), rows=0)
    assert [len(each.readings) for each in inputs.load_week(week, weeks.terms_of(week)).uploads] == [1, 1]
    assert list(ParsedUpload.objects.values_list("rows", flat=True)) == [1, 1]


def test_a_week_that_ends_after_the_upgrade_waits_for_the_move(lab, week):
    campaign = outdated(week.campaign)
    week = lab.hold(week)
    assert not week.scores.exists()
    assert "once the campaign has been moved" in str(ROUTE_B.standing(campaign).blockers[0])
    move_campaign(campaign, actor=lab.staff)
    lab.work()
    assert lab.sign(campaign).record.verdict == "pass"


def test_a_scored_week_stands_through_the_upgrade_and_is_scored_again_from_its_originals_by_the_move(
    lab, week, monkeypatch
):
    week = lab.hold(week)
    with monkeypatch.context() as upgrade:
        upgrade.setattr(ROUTE_B, "version", "99")
        lab.work()
        assert (week.scores.count(), current_score(week)) == (1, week.scores.get())

    campaign = outdated(week.campaign)
    reference, capture = week.reference_files.get(), week.captures.get()
    week.reference_files.update(reader="earlier")
    move_campaign(campaign, actor=lab.staff)
    assert week.captures.get().counts_sha256 == ""
    lab.work()
    assert week.scores.count() == 2
    assert (week.reference_files.get().reader, week.captures.get().packets) == (reference.reader, capture.packets)
