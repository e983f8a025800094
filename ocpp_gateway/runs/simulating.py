"""For the demonstration lab: a run against the simulated charger in virtual time, stored like any other."""

from collections.abc import Iterable
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from certification.audit import audit
from certification.models import Campaign, Member
from certification.refusal import Refused
from certification.services.bays import bay_for
from certification.text import _
from ocpp_gateway.bench.simulated_operator import SimulatedOperator
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Charger, Purpose, Run
from ocpp_gateway.plans import virtual
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.protocol.journal import Cause
from ocpp_gateway.runs.advancing import keep_attempt
from ocpp_gateway.runs.starting import admit_official_run, as_journalled, audit_start, new_run
from ocpp_gateway.services.chargers import charger_of, require_free
from ocpp_gateway.services.journals import import_journal
from ocpp_gateway.services.platforms import require_unrelayed


def simulate_run(
    campaign: Campaign,
    *,
    actor: Member,
    cases: Iterable[str] = (),
    faults: Iterable[str] = (),
    habits: Iterable[str] = (),
    reason: str = "",
    timings: str = "official",
) -> Run:
    """Returns once it has ended. The charger is as declared. Its hours lie just past, as far as the journal allows."""
    if not campaign.order.lab.is_demonstration:
        raise Refused(_("Only the demonstration lab may count a simulated run."))
    chosen, charger = list(cases), charger_of(campaign.order, Purpose.OFFICIAL)
    with transaction.atomic():
        terms, ids = admit_official_run(campaign, actor, chosen, reason, timings)
        _require_idle(charger)
    run = new_run(charger, terms, ids, actor=actor, campaign=campaign, reason=reason)
    run.is_simulated, run.is_attended = True, bool(terms.platform)  # Somebody must use the app.

    expected = timedelta(seconds=sum(plan_of(terms).durations(terms, ids).values()))
    simulated = virtual.charger_for(terms, faults=faults, habits=habits)
    state = current_state(charger)
    earlier = list(store.entries(charger, until=state.position))
    start = max([timezone.now() - 1.25 * expected, *(entry.at for entry in earlier[-1:])])
    link = virtual.link_for(terms)(simulated, start, credential=Purpose.OFFICIAL)
    SimulatedOperator(link)
    link.state, link.entries, known = state, earlier, len(earlier)
    link.run_for(virtual.POWER_UP)
    run.started_at, run.first_position = link.now, len(link.entries) + 1
    simulation = virtual.play(link, terms, as_journalled(run))
    link.drop(Cause.CHARGER)
    run.ended_at, run.last_position, run.verdict = link.now, len(link.entries), simulation.verdict

    with transaction.atomic():
        admit_official_run(campaign, actor, chosen, reason, timings)
        _require_idle(charger, at=known)
        import_journal(charger, link.entries[known:])
        _keep(run, simulation)
    return run


def _require_idle(charger: Charger, at: int | None = None) -> None:
    require_free(charger)
    require_unrelayed(charger)
    charger.refresh_from_db()
    if charger.is_connected or at not in (None, store.head(charger)):
        raise Refused(_("A simulated run needs the official credential to itself. Disconnect the charger."))


def _keep(run: Run, simulation: virtual.Simulation) -> None:
    run.save()
    audit_start(run, bay_for(run.charger.order))
    began = run.started_at
    for outcome in simulation.outcomes:
        ended = began + timedelta(seconds=simulation.durations[outcome.id])
        keep_attempt(run, outcome, began, ended)
        began = ended
    audit(run.charger.order, "run.ended", actor=None, number=run.number, verdict=simulation.verdict.label)
