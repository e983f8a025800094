"""Moving a campaign to the version of its plan that an upgrade has brought."""

import hashlib
import tempfile
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

from django.conf import settings
from django.db import transaction

from certification.access import require_role
from certification.audit import audit
from certification.checks import Outcome
from certification.models import TESTERS, Campaign, Member, Progress, Result, Status
from certification.notifications import notify
from certification.refusal import Refused
from certification.services.campaigns import latest_results, require_progress, results_of
from certification.services.status import advance
from certification.text import Text, _
from certification.verdicts import Verdict
from certification.verify.comparison import are_alike
from certification.verify.judge_files import installed_judge
from certification.verify.judge_process import NoJudgement, run_judge
from certification.verify.judging import Judgement
from certification.verify.spool import Spool


class Fate(Enum):
    """What becomes of an item, in the order in which staff need to know."""

    CHANGED = _("Judged again, with another verdict")
    RUN_AGAIN = _("Must be run again")
    NEW = _("New in this version")
    DROPPED = _("No longer in the plan")
    KEPT = _("Judged again, and kept")
    NOT_RUN = _("Not run yet")


@dataclass(frozen=True)
class Line:
    id: str
    title: Text
    before: Verdict | None
    after: Verdict | None
    fate: Fate


@dataclass(frozen=True)
class Move:
    """What moving a campaign would do."""

    terms: dict[str, Any]
    before: Verdict
    after: Verdict
    lines: list[Line]
    rejudged: list[tuple[Result, Outcome]]  # The attempts of which the new version makes something else.
    last_entry: int | None  # Of the order's history, when this was worked out.

    @property
    def token(self) -> str:
        shown = [self.before, self.after, [(line.id, line.before, line.after) for line in self.lines]]
        return hashlib.sha256(repr(shown).encode()).hexdigest()


def plan_move(campaign: Campaign) -> Move:
    """Changes nothing. It judges all of the evidence, so call it outside any transaction."""
    scheme, last_entry = campaign.order.scheme, _last_entry(campaign)
    _require_outdated(campaign)
    terms, standing = scheme.terms_after_move(campaign), scheme.standing(campaign)
    judgement = _judge(campaign, terms)
    latest, outcomes = latest_results(campaign), {each.id: each for each in judgement.outcomes}
    rejudged = []
    for result in results_of(campaign):
        last = judgement.latest.get(result.key, outcomes.get(result.key))
        derived = last if result == latest[result.key] else judgement.earlier.get((result.key, result.attempt))
        if derived and not are_alike(result.outcome.dump(), derived):
            rejudged.append((result, replace(result.outcome, checks=derived.checks)))
    # An item's attempts may be kept under other ids than its own, such as a week's.
    parts = {key: result.outcome for key, result in latest.items() if key not in outcomes and key in judgement.latest}
    before = parts | {each.id: each for each in standing.outcomes}
    frozen = {each.id for each in standing.outcomes}
    after = outcomes | {key: judgement.latest[key] for key in parts if key not in frozen}
    lines = [_line(id, before.get(id), after.get(id), judgement, id in latest) for id in after | before]
    lines.sort(key=lambda line: list(Fate).index(line.fate))
    return Move(terms, standing.verdict, judgement.verdict, lines, rejudged, last_entry)


def move_campaign(campaign: Campaign, *, actor: Member, seen: str | None = None) -> None:
    """`seen` is the `token` of the move that the page showed. It takes no judgement, so it bars nobody from signing."""
    order = campaign.order
    require_role(actor, order, *TESTERS)
    move = plan_move(campaign)
    with transaction.atomic():
        require_progress(campaign, Progress.RUNNING, Progress.IN_REVIEW)
        _require_outdated(campaign)
        if seen not in (None, move.token) or move.last_entry != _last_entry(campaign):
            raise Refused(_("The campaign has changed since you opened this page. Read it once more."))
        if campaign.progress == Progress.IN_REVIEW:
            advance(order, Status.IN_REVIEW, to=Status.TESTING)
        earlier, campaign.plan_version = campaign.plan_version, order.scheme.version
        campaign.progress, campaign.terms = Progress.RUNNING, move.terms
        campaign.save(update_fields=["progress", "plan_version", "terms"])
        entry = audit(order, "campaign.moved", actor=actor, earlier=earlier, version=campaign.plan_version)
        for result, outcome in move.rejudged:
            result.rejudgements.create(from_version=earlier, stored_outcome=outcome.dump())
            facts = {"key": result.key, "attempt": result.attempt, "verdict": outcome.verdict.label}
            audit(order, "result.rejudged", actor=None, private=False, version=campaign.plan_version, **facts)
        order.scheme.moved(campaign, entry.sentence)
        subject = _("Work order {number} goes on under a new version of its plan").of(number=order.number)
        notify(order.vendor, subject, entry.sentence, path=order.get_absolute_url())


def _require_outdated(campaign: Campaign) -> None:
    if not campaign.is_outdated:
        raise Refused(_("The campaign is under the present version of its plan."))


def _judge(campaign: Campaign, terms: dict[str, Any]) -> Judgement:
    order = campaign.order
    frozen = {"plan": order.plan, "plan_version": order.scheme.version, "device": campaign.device, "terms": terms}
    with tempfile.TemporaryFile() as room:
        evidence = Spool(room)
        for file in order.scheme.evidence(campaign):
            evidence.add(file.path, file.chunks)
        try:
            return run_judge(installed_judge(settings.JUDGES[order.plan]), frozen, evidence, lambda share: None)
        except NoJudgement as failure:
            raise Refused(failure.reason) from failure


def _line(id: str, before: Outcome | None, after: Outcome | None, judgement: Judgement, was_run: bool) -> Line:
    then, now = (outcome.verdict if outcome else None for outcome in (before, after))
    if not (before and after):
        fate = Fate.NEW if after else Fate.DROPPED
    elif id in judgement.unjudgeable:
        fate = Fate.RUN_AGAIN
    elif then is not now:
        fate = Fate.CHANGED
    else:
        fate = Fate.NOT_RUN if now is Verdict.INCOMPLETE and not was_run else Fate.KEPT
    return Line(id, next(outcome.title for outcome in (before, after) if outcome), then, now, fate)


def _last_entry(campaign: Campaign) -> int | None:
    return campaign.order.history.values_list("sequence", flat=True).last()
