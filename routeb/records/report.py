"""The Route B part of a report."""

from collections.abc import Iterator, Sequence
from typing import Any

from certification.reports.blocks import Band, Block, Bullets, Cell, Column, Heading, Paragraph, Section, Table
from certification.schemes import Standing
from certification.text import Text, Value, _
from certification.verdicts import Verdict
from routeb import weeks
from routeb.campaigns.decision_rules import PROOF_LIMIT, decision_rules
from routeb.campaigns.standing import tally_of
from routeb.judging.bench import Combination, Fitting
from routeb.judging.campaign import PARTIES, State, Tally
from routeb.judging.terms import CUT_TEST, TEST_TITLES, Policy
from routeb.models import Rotation, Week
from routeb.records.week_pages import KINDS, week_blocks
from routeb.scores.shown import ShownWeek
from routeb.weeks import DOWNTIME, downtime_period

METHOD = _("Route B interoperability test (Route B 交互可用性測試說明): INT-HAN-1 and INT-HAN-2")
_PURPOSE = _(
    "With the conformance report and the characteristics reports, a pass supports a request for a memorandum of "
    "cooperation. This report serves no other purpose."
)
_GRID_COLUMNS = 6


def section(rotation: Rotation, standing: Standing) -> Section:
    tally, bench = tally_of(rotation), rotation.bench
    shown = [each for week in rotation.weeks.all() if (each := ShownWeek.of(week, for_vendor=False)) and each.summary]
    held = [each.week for each in shown]
    subjects = [tally.state_of(combination) for combination in bench.combinations]
    passed = f"{sum(state.verdict is Verdict.PASS for state in subjects)} / {len(subjects)}"
    excused = list(dict.fromkeys(item.name for item in tally.items if item.state is State.EXCUSED))
    addresses = list(dict.fromkeys(address for week in held for address in week.client_addresses))
    return Section(
        method=METHOD,
        tested_from=held[0].monday if held else None,
        tested_to=held[-1].friday if held else None,
        facts=[(_("Combinations passed"), passed), (_("Weeks of testing"), len(held))],
        first_page=[*_excused(excused), _PURPOSE],
        blocks=[
            Heading(_("Combinations of meter model and FAN model")),
            *_grid(rotation, tally),
            Heading(_("Rotation")),
            _rotation(shown),
            Heading(_("Packet rate")),
            _packets(shown),
            Heading(_("Power cuts")),
            _power_cuts(shown),
            Heading(_("Retests and rulings")),
            *_retests(rotation, tally),
        ],
        decision_rules=[
            *decision_rules(Policy(**rotation.policy), rotation.campaign.plan_version),
            _tolerances(rotation),
            PROOF_LIMIT,
        ],
        deviations=list(_deviations(rotation, held)),
        customer_data=[
            _("The readings that its client uploaded."),
            _("Its CompanyID {company_id} and its client's addresses {addresses}, confirmed by the lab.").of(
                company_id=rotation.company_id, addresses=addresses or rotation.client_addresses
            ),
        ],
        appendix=[block for each in shown for block in week_blocks(each)],
    )


def _excused(names: Sequence[Text]) -> Iterator[Text]:
    if len(names) > 4:
        yield _("Excused through another party's fault: {count} items. See the rulings.").of(count=len(names))
    elif names:
        yield _("Excused through another party's fault: {names}.").of(names=names)


def _grid(rotation: Rotation, tally: Tally) -> Iterator[Block]:
    bench = rotation.bench
    for first in range(0, len(bench.meter_models), _GRID_COLUMNS):
        models = bench.meter_models[first : first + _GRID_COLUMNS]
        rows: list[Sequence[Value | Cell]] = []
        for fan in bench.fan_models:
            states = [tally.state_of(Combination(model, *fan)) for model in models]
            rows.append([" ".join(fan), *(Cell([state.label], state.verdict) for state in states)])
        yield Table([Column(_("FAN model"), 1.3), *map(Column, models)], rows, dense=True)


def _rotation(shown: Sequence[ShownWeek]) -> Table:
    titles: list[Value] = [
        _("Week of"),
        _("Purpose"),
        _("FAN brands"),
        _("Modules"),
        *TEST_TITLES,
        _("Preconditions attested by"),
    ]
    rows = [
        [
            week.monday.isoformat(),
            KINDS[week.kind],
            week.brands,
            len(week.fitted),
            *(each.verdict(test) or "—" for test in TEST_TITLES),
            week.confirmed_by,
        ]
        for each in shown
        for week in [each.week]
    ]
    return Table([Column(title) for title in titles], rows, dense=True)


def _packets(shown: Sequence[ShownWeek]) -> Table:
    figures = (_("Peak in a calendar second"), _("Peak in a sliding second"), _("Seconds over the limit"))
    columns = [Column(_("Week of")), Column(_("Test")), *(Column(title, align="right") for title in figures)]
    rows = [
        [
            each.week.monday.isoformat(),
            test,
            scored["peak_packets_per_second"] or "—",
            scored["peak_packets_per_sliding_second"] or "—",
            scored["packet_rate"]["seconds_over"],
            Verdict(scored["packet_rate"]["verdict"]),
        ]
        for each in shown
        for test in each.week.tests
        for scored in [each.test(test)]
    ]
    return Table([*columns, Column(_("Verdict"), align="center")], rows, dense=True)


def _power_cuts(shown: Sequence[ShownWeek]) -> Table:
    titles = (_("Week of"), _("Power off"), _("Power on"), _("Modules that came back"), _("Unaided, as attested by"))
    rows: list[Sequence[Value]] = []
    for each in (each for each in shown if CUT_TEST in each.week.tests):
        week, back = each.week, sum(module.cut_verdict is Verdict.PASS for module in each.modules)
        times = [weeks.lab_time(week, moment) if moment else "—" for moment in (week.power_off, week.power_on)]
        rows.append([week.monday.isoformat(), *times, f"{back} / {len(week.fitted)}", week.cut_attested_by or "—"])
    return Table([Column(title) for title in titles], rows, dense=True)


def _retests(rotation: Rotation, tally: Tally) -> Iterator[Block]:
    items = [item for item in tally.items if item.is_troubled]
    if not items:
        yield Paragraph(_("Nothing that was tested needed a retest or a ruling."))
        return
    rows: list[Band | Sequence[Value | Cell]] = []
    for item in items:
        attempts: list[Value] = [[each.monday.isoformat(), each.label, *each.figures] for each in item.attempts]
        rows.append(
            [
                item.name,
                item.test,
                attempts[0],
                Cell(attempts[1:] or ["—"]),
                Cell([item.state.label], item.state.verdict),
            ]
        )
    columns = [Column(_("Item"), 2), Column(_("Test")), Column(_("First attempt"), 2), Column(_("Later attempts"), 2)]
    yield Table([*columns, Column(_("Standing"), 1.5)], rows, dense=True)
    sentence = _("{item}: clarification of {date}, with {attendees}. At fault: {party}. {reason} Recorded by {by}.")
    rulings = [
        sentence.of(
            item=next((item.name for item in tally.of(row.subject)), str(row)),
            date=row.held_on,
            attendees=row.attendees,
            party=PARTIES[row.party],
            reason=row.reason,
            by=row.recorded_by,
        )
        for row in rotation.clarifications.all()
    ]
    if rulings:
        yield Bullets(rulings)


def _tolerances(rotation: Rotation) -> Text:
    tolerances = dict.fromkeys(f"{meter.model}: {meter.tolerance}" for meter in rotation.bench.meters)
    return _("Tolerances, in kWh and kVARh: {tolerances}.").of(tolerances=list(tolerances))


def _combinations(stored: list[dict[str, Any]]) -> list[Combination]:
    return sorted(Fitting.load(each).combination for each in stored)


def _deviations(rotation: Rotation, held: Sequence[Week]) -> Iterator[Text]:
    received, needed = rotation.order.sample_count, rotation.order.scheme.sample_count
    if received and received < needed:
        yield _("The procedure asks for {needed} sets. The lab received {count}.").of(needed=needed, count=received)
    if len({meter.panel for meter in rotation.bench.meters}) == 1:
        yield _("The procedure asks for single-phase and three-phase meters. The bench had only one kind.")
    if any(len(week.brands) > 1 for week in held):
        sentence = _("Two FAN brands shared a week. For the vendor, {name} accepted any interference between them.")
        yield sentence.of(name=rotation.interference_accepted_by)
    for week in held:
        if week.imported:
            yield _("The week of {monday} was imported, with its arrival times.").of(monday=week.monday)
        if _combinations(week.planned) != _combinations(week.fitted):
            yield _("The week of {monday} was not fitted as planned.").of(monday=week.monday)
        for each in week.exclusions.filter(withdrawn_at=None):
            yield _("Excluded from {start} to {end}, for {meters}: {reason}").of(
                start=weeks.lab_time(week, each.start),
                end=weeks.lab_time(week, each.end),
                meters=each.meters or _("the whole bench"),
                reason=each.reason,
            )
        for answer in week.answers.filter(flag=DOWNTIME):
            start, end = (weeks.lab_time(week, moment) for moment in downtime_period(answer.subjects[0]))
            sentence = _("The inbox was down from {start} to {end}. This was not excluded: {reason}")
            yield sentence.of(start=start, end=end, reason=answer.text)
