"""A campaign's results as they are now, and what keeps it from being signed."""

from collections.abc import Iterator

from certification.checks import Outcome
from certification.models import Campaign
from certification.schemes import Standing
from certification.services.campaigns import results_of
from certification.text import Text, _
from ocpp_gateway.models import Attempt
from ocpp_gateway.plans.model import verdict_of
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.runs.addresses import address_flags
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.terms import present_terms


def standing_of(campaign: Campaign) -> Standing:
    terms = Frozen.load(campaign.terms).terms if campaign.terms else present_terms(campaign.order)
    outcomes = plan_of(terms).standing(terms, [result.outcome for result in results_of(campaign)])
    return Standing(verdict_of(outcomes), tuple(outcomes), tuple(_blockers(campaign)))


def attempt_behind(campaign: Campaign, outcome: Outcome) -> Attempt | None:
    """The latest, unless that was cancelled and an earlier one gave this outcome."""
    attempts = list(Attempt.objects.filter(result__campaign=campaign, case=outcome.id).only("run", "case", "result"))
    giving = (each for each in reversed(attempts) if each.result and each.result.outcome == outcome)
    return next(giving, attempts[-1]) if len(attempts) > 1 else next(iter(attempts), None)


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
