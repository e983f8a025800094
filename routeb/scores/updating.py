"""Keeping a week's score in step with its evidence. Any worker may call this at any time, and twice at once."""

from contextlib import suppress
from dataclasses import replace

from django.db import transaction
from django.utils import timezone

from certification.audit import audit, lock_lab
from certification.checks import Outcome
from certification.files import store
from certification.leases import Lease, LeaseLost
from certification.models import TESTERS, Progress
from certification.notifications import notify
from certification.services.campaigns import record_result
from certification.text import Text, _, dump, load
from certification.verdicts import Verdict
from routeb import weeks
from routeb.judging.answers import Summary, settle
from routeb.judging.rejudge import result_key
from routeb.judging.score import score_week
from routeb.judging.terms import WeekTerms
from routeb.models import Rotation, RunningScore, Week
from routeb.models.evidence import UNCOUNTED
from routeb.scores.coverage import measure
from routeb.scores.deliveries import awaits_deliveries
from routeb.scores.inputs import load_week
from routeb.scores.references import read_references_again
from routeb.scores.stored import LEASE, current_score, fingerprint, has_running_score, open_flags, pack_score


def bring_up_to_date(week: Week) -> None:
    while _pending_terms(week) and (lease := Lease.claim(week, LEASE)):
        try:
            with lease.kept():
                if terms := _pending_terms(week):
                    (_score_running if terms.as_of else _score_closed)(week, terms, lease)
        except LeaseLost:
            return
        finally:
            with suppress(LeaseLost):
                lease.release()
        if terms and terms.as_of:  # Uploads may never pause; the next sweep takes those that came meanwhile.
            return


def score_again(rotation: Rotation, reason: Text) -> None:
    """After a move to another version of the plan, which may count packets otherwise too."""
    for week in rotation.weeks.exclude(confirmed_at=None):
        week.captures.filter(withdrawn_at=None).update(counts_sha256="", problem=None)
        Week.objects.filter(pk=week.pk).update(last_change=dump(reason))


def _pending_terms(week: Week) -> WeekTerms | None:
    """What to score the week by, if its score is out of date."""
    weeks.refresh(week)
    week.campaign.refresh_from_db(fields=["progress", "plan_version"])
    if not week.confirmed_at or week.campaign.progress != Progress.RUNNING or current_score(week):
        return None
    terms = weeks.terms_of(week)
    if weeks.is_over(week, terms):
        # A result is of the campaign's version of the plan, so after an upgrade it waits for the move.
        waits = week.campaign.is_outdated or week.captures.filter(UNCOUNTED).exists() or awaits_deliveries(week, terms)
        return None if waits else terms
    return None if has_running_score(week) else replace(terms, as_of=timezone.now())


def _score_running(week: Week, terms: WeekTerms, lease: Lease) -> None:
    made_from = fingerprint(week, terms)
    read_references_again(week)
    evidence = load_week(week, terms)
    coverage = measure(week, evidence)
    for_vendor = pack_score(score_week(evidence, blind=True).dump())
    # Without a reference every minute is unverified, and staff learn more from the rows received.
    for_lab = pack_score(score_week(evidence).dump()) if evidence.reference.series else for_vendor
    values = {"fingerprint": made_from, "made_at": terms.as_of, "for_lab": for_lab, "for_vendor": for_vendor}
    with transaction.atomic():
        lease.update(coverage=coverage)
        RunningScore.objects.update_or_create(week=week, defaults=values)


def _score_closed(week: Week, terms: WeekTerms, lease: Lease) -> None:
    made_from = fingerprint(week, terms)
    read_references_again(week)
    evidence = load_week(week, terms)
    score, coverage = score_week(evidence), measure(week, evidence)
    summary, outcomes = settle(score, week.tests, [row.answer for row in week.answers.all()])
    content = store(pack_score(score.dump()))
    with transaction.atomic():
        lock_lab(week.order.lab)
        lease.update(coverage=coverage)
        now_pending = _pending_terms(week)
        if now_pending is None or fingerprint(week, now_pending) != made_from:
            return
        earlier = week.scores.last()
        reason = earlier and (week.last_change or dump(_("The uploads or the scoring rules changed.")))
        number = earlier.number + 1 if earlier else 1
        week.scores.create(
            number=number, fingerprint=made_from, reason=reason, summary=summary.dump(), content_sha256=content.sha256
        )
        Week.objects.filter(pk=week.pk).update(last_change=None, open_flag_count=len(open_flags(week)))
        audit(week.order, "routeb.scored", actor=None, monday=week.monday, number=number)
        for outcome in outcomes:
            _record(week, outcome, reason)
        _announce(week, summary, Summary.load(earlier.summary) if earlier else None)


def _record(week: Week, outcome: Outcome, reason: object) -> None:
    """A score that changes nothing in a test is no new attempt at it."""
    title = _("{test}, week of {monday}").of(test=outcome.title, monday=week.monday)
    outcome = replace(outcome, id=result_key(week.monday, outcome.id), title=title)
    last = week.campaign.results.filter(key=outcome.id).last()
    if last is None or last.outcome.dump() != outcome.dump():
        record_result(week.campaign, outcome, reason=load(reason))


def _announce(week: Week, summary: Summary, earlier: Summary | None) -> None:
    if earlier and all(earlier.verdict(test) is summary.verdict(test) for test in summary.tests):
        return
    order, path = week.order, week.get_absolute_url()
    subject = _("Work order {number}: the week of {monday} is scored").of(number=order.number, monday=week.monday)
    lines = [_("{test}: {verdict}").of(test=test, verdict=summary.verdict(test).label) for test in summary.tests]
    if any(summary.verdict(test) is Verdict.INCOMPLETE for test in summary.tests):
        lines.append(_("Incomplete means that some of the lab's own evidence is missing. It is not a failure."))
    notify(order.vendor, subject, *lines, _("Results are provisional until the report is signed."), path=path)
    notify(order.lab, subject, *lines, path=path, roles=TESTERS)
