"""Running a plan against the simulated charger in virtual time: hours take a fraction of a second."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any

from certification.checks import Outcome
from certification.text import Text
from certification.verdicts import Verdict
from ocpp_gateway.bench.events import RunStart
from ocpp_gateway.bench.knowledge import Knowledge
from ocpp_gateway.bench.sheet import OPTION, SET_UP
from ocpp_gateway.bench.simulated import SimulatedLink
from ocpp_gateway.bench.simulated_equipment import URL
from ocpp_gateway.bench.simulated_operator import SimulatedOperator
from ocpp_gateway.bench.simulated_relay import RelayedLink
from ocpp_gateway.bench.terms import PROFILES, Device, Features, Firmware, Terms
from ocpp_gateway.plans.model import Plan, verdict_of
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.plans.runner import end_run, run_case, start_run
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.maker import release
from ocpp_gateway.simulator.variation import FEWER_PROFILES

START = datetime(2026, 3, 2, 2, 7, 11, 300_000, tzinfo=UTC)  # On no mark of the clock.
POWER_UP = 5  # Seconds between switching the charger on and starting the run.
# It meets the conformance cases that are not for the usual simulated charger.
OTHER_SHAPE = replace(FEWER_PROFILES, security_profiles=(1, 2), fixed_cable=True, backup_power=True)
# Of `Features` and `Hardware`.
_NAMED_ALIKE = ("dc", "phases", "connectors", "fixed_cable", "card_reader", "cache", "offline_starts", "backup_power")


@dataclass(frozen=True)
class Simulation:
    run: RunStart
    entries: list[Entry]  # The whole journal.
    outcomes: list[Outcome]  # In the order of running.
    durations: dict[str, float]  # Virtual seconds, by case.

    @property
    def verdict(self) -> Verdict:
        """Of the cases that were run."""
        return verdict_of(self.outcomes)

    @property
    def seconds(self) -> float:
        return sum(self.durations.values())

    def __getitem__(self, case_id: str) -> Outcome:
        return {outcome.id: outcome for outcome in self.outcomes}[case_id]


def features_of(hardware: Hardware) -> Features:
    """What an honest vendor would declare for it."""
    lowest = int(hardware.lowest_output_watts)
    declared: dict[str, Any] = {name: getattr(hardware, name) for name in _NAMED_ALIKE}
    declared |= {name: profile in hardware.profiles for name, profile in PROFILES.items()}
    declared |= {f"security_profile_{number}": number in hardware.security_profiles for number in (1, 2, 3)}
    return Features(lowest_output_watts=lowest, **declared)


def firmware_of(hardware: Hardware) -> Firmware:
    """What its vendor would attach to the work order."""
    made = release(hardware.firmware)
    return Firmware("firmware.bin", sha256(made.image).hexdigest(), made.signature, made.certificate)


def terms_for(plan: Plan, hardware: Hardware, timings: str = "official") -> Terms:
    """All that its vendor would put into a work order."""
    device = Device(hardware.vendor, hardware.model, hardware.serial, hardware.firmware)
    return plan.terms(timings, features=features_of(hardware), device=device, firmware=firmware_of(hardware))


def charger_for(terms: Terms, *, faults: Iterable[str] = (), habits: Iterable[str] = ()) -> Charger:
    """A simulated charger that is as the terms declare."""
    features, names = terms.features, {name: value for name, value in vars(terms.device).items() if value}
    alike = {name: getattr(features, name) for name in (*_NAMED_ALIKE, "profiles", "security_profiles")}
    hardware = Hardware(**alike, **names)
    return Charger(URL, hardware=hardware, faults=faults, habits=habits)


def link_for(terms: Terms) -> type[SimulatedLink]:
    return RelayedLink if terms.platform else SimulatedLink


def simulate(
    terms: Terms,
    cases: Iterable[str] = (),
    *,
    charger: Charger | None = None,
    rig: bool = True,
    operator: bool = False,
    start: datetime = START,
    run_id: str = "simulated",
    campaign: str = "",
    official: bool = False,
    prepare: Callable[[SimulatedLink], object] | None = None,
) -> Simulation:
    """Switches a charger on and runs these cases or groups, or the whole plan. `prepare` sees the link first."""
    link = link_for(terms)(
        charger or charger_for(terms), start, rig=rig, credential="official" if official else "rehearsal"
    )
    if operator:
        SimulatedOperator(link)
    link.run_for(POWER_UP)
    if prepare:
        prepare(link)
    order = plan_of(terms).run_order(cases)
    return play(link, terms, RunStart(run_id, order, operator, official, campaign, evidence_from=1))


def play(link: SimulatedLink, terms: Terms, run: RunStart) -> Simulation:
    """One more run on a charger that is already on."""
    start = start_run(link, run, link.state, link.secure)
    known, outcomes, durations = Knowledge(link.entries[start - 1]), [], {}
    for case_id in run.cases:
        if known.cancelled:
            break
        began = link.now
        outcomes.append(run_case(link, terms, start, case_id, known))
        durations[case_id] = (link.now - began).total_seconds()
    end_run(link, terms, start, known)
    return Simulation(run, link.entries, outcomes, durations)


def check_ids(plan: Plan) -> dict[str, list[str]]:
    """Every check that a charger can fail, by case. Those in `bench.sheet` only say why a case was not carried out."""
    return {id: list(checks) for id, checks in check_names(plan).items()}


def check_names(plan: Plan) -> dict[str, dict[str, Text]]:
    """What the conforming charger is checked for, in the shapes that between them meet every check."""
    names: dict[str, dict[str, Text]] = {id: {} for id in plan.cases}
    outcomes = simulate(terms_for(plan, Hardware(connectors=2))).outcomes
    without_options = plan.terms("rehearsal", features=Features(time_of_use=False, smart_charging=False))
    outcomes += [each for each in simulate(without_options).outcomes if not plan.cases[each.id].option]
    if plan.by_profile:
        outcomes += simulate(terms_for(plan, OTHER_SHAPE)).outcomes
    for outcome in outcomes:
        names[outcome.id] |= {check.id: check.name for check in outcome.checks if check.id not in (OPTION, SET_UP)}
    return names
