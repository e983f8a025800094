"""A campaign's results as they are now, and what keeps it from being signed."""

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import QuerySet

from certification.checks import Outcome
from certification.models import Campaign, Result
from certification.schemes import Standing
from certification.services.campaigns import results_of
from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.models import Attempt
from ocpp_gateway.plans.model import verdict_of
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.runs.addresses import address_flags
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.terms import present_terms

_NEVER_OF_A_VOID_ATTEMPT = (Verdict.PASS, Verdict.FAIL, Verdict.SKIPPED)


def standing_of(campaign: Campaign) -> Standing:
    terms = Frozen.load(campaign.terms).terms if campaign.terms else present_terms(campaign.order)
    outcomes = plan_of(terms).standing(terms, [result.outcome for result in _results_that_matter(campaign)])
    return Standing(verdict_of(outcomes), tuple(outcomes), tuple(_blockers(campaign)))


def _results_that_matter(campaign: Campaign) -> QuerySet[Result]:
    """An attempt that ran to its end says nothing once the case has done so again, and reading its checks is slow."""
    whole = campaign.results.filter(verdict__in=_NEVER_OF_A_VOID_ATTEMPT, rejudgements=None)
    latest = dict(whole.values_list("key", "pk")).values()
    return results_of(campaign).exclude(pk__in=whole.exclude(pk__in=latest))


def attempts_by_case(campaign: Campaign) -> defaultdict[str, list[Attempt]]:
    """Oldest first, and without their checks."""
    by_case = defaultdict(list)
    for attempt in Attempt.objects.filter(result__campaign=campaign).only("run", "case", "verdict", "result"):
        by_case[attempt.case].append(attempt)
    return by_case


def attempt_behind(attempts: list[Attempt], outcome: Outcome) -> Attempt | None:
    """The latest of a case's attempts, unless that was cancelled and an earlier one gave this outcome."""
    if not attempts:
        return None
    if len(attempts) == 1 or attempts[-1].verdict == outcome.verdict in _NEVER_OF_A_VOID_ATTEMPT:
        return attempts[-1]
    return next((each for each in reversed(attempts) if each.result and each.result.outcome == outcome), attempts[-1])


def _blockers(campaign: Campaign) -> Iterator[Text]:
    for run in campaign.charger_runs.all():
        if not run.ended_at:
            yield _("Run {number} is in progress.").of(number=run.number)
        if (run.is_simulated or run.terms.rehearsal) and not campaign.order.lab.is_demonstration:
            yield _("Run {number} was rehearsed or simulated, and cannot be certified.").of(number=run.number)
    for flag in address_flags(campaign):
        if flag.ruling is None:
            sentence = _("The official charger connected from another address, {peer}. Confirm that it was the sample.")
            yield sentence.of(peer=flag.peer)
