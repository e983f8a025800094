"""The charger scheme's part of a report, for a campaign or for one rehearsal."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields, replace

from certification.checks import Outcome
from certification.models import Campaign
from certification.reports.blocks import (
    Block,
    Cell,
    Checks,
    Column,
    Fact,
    Facts,
    Heading,
    Paragraph,
    Part,
    Results,
    Section,
    Table,
)
from certification.schemes import Standing
from certification.text import Text, Value, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.events import Answer, Event, event_of
from ocpp_gateway.bench.terms import Terms
from ocpp_gateway.journal import store
from ocpp_gateway.models import Attachment, Run
from ocpp_gateway.plans.advice import advised
from ocpp_gateway.plans.model import Group, Plan
from ocpp_gateway.plans.registry import MANUAL, PLANS, RETIRED, plan_of
from ocpp_gateway.plans.revising import changes
from ocpp_gateway.protocol.journal import Entry
from ocpp_gateway.runs.addresses import address_flags
from ocpp_gateway.runs.advancing import outcomes_of
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.progress import why_exempt
from ocpp_gateway.runs.response_times import response_times

# From this version of the first two plans on. An amendment states the rules that its record was judged by.
_IGNORES_CANCELLED = 4
_YES_OR_NO = {True: _("Yes"), False: _("No")}
_METHODS = {
    "pea-volta": _(
        "Test of an electric vehicle charger and its compatibility with the PEA VOLTA Platform"
        " (การทดสอบเครื่องอัดประจุไฟฟ้า และความเข้ากันได้กับ PEA VOLTA Platform)"
    ),
    "wallbox": _("WallboxTester Functional Specification Document (FSD): test cases A.1 to E.11"),
    "ocpp16": _(
        "The 102 charger cases of the Open Charge Alliance's OCPP 1.6 test case document, revision 2024-04,"
        " as the lab carries them out"
    ),
}
_NOT_THE_ALLIANCES = _("A pass is not the Open Charge Alliance's certification.")
_STAND_IN = _("A driver page with the same commands and view stood in for the PEA VOLTA application.")
_METHOD_NOTES = {
    "pea-volta": [
        _("The key that the form spells TransactionMessageAttemps was asked for by its OCPP name."),
    ],
    "wallbox": [
        _("Each case checks the effect of a command, where the procedure accepts any reply."),
        _("Of two charging profiles, the one with the higher stack level prevails, as OCPP 1.6 says."),
    ],
    "ocpp16": [
        _("Each case checks the effect of a command, where the document checks only its answer."),
        _("Where the document is silent or differs, OCPP 1.6, its errata and its security whitepaper decide."),
    ],
}


def campaign_section(campaign: Campaign, standing: Standing) -> Section:
    runs = list(campaign.charger_runs.select_related("started_by__user", "charger__order__lab"))
    section = _section(Frozen.load(campaign.terms).terms, standing.outcomes, runs)
    confirmed = _("The charger also connected from {peer}. {name} confirmed that it was the sample: {reason}")
    rulings = [flag.ruling for flag in address_flags(campaign) if flag.ruling]
    flags = [confirmed.of(peer=each.peer, name=each.ruled_by, reason=each.reason) for each in rulings]
    return replace(section, deviations=[*section.deviations, *flags])


def rehearsal_pdf(run: Run, language: str) -> bytes:
    from certification.records.composing import rehearsal_report

    outcomes = tuple(outcomes_of(run))
    section = _section(run.terms, outcomes, [run])
    total = len(plan_of(run.terms).cases)
    if len(outcomes) < total:
        partial = _("This rehearsal covered {count} of the plan's {total} cases.").of(count=len(outcomes), total=total)
        section = replace(section, first_page=[partial, *section.first_page])
    standing = Standing(Verdict(run.verdict), outcomes)
    return rehearsal_report(run.charger.order, run.device, str(run.terms.version), standing, section, language)


def _section(terms: Terms, outcomes: Sequence[Outcome], runs: Sequence[Run]) -> Section:
    plan = plan_of(terms)
    exempt = [each for each in outcomes if plan.by_profile and why_exempt(each)]
    by_id = {outcome.id: outcome for outcome in outcomes if outcome not in exempt}
    profiles = plan.group_verdicts(terms, outcomes) if plan.by_profile else []
    parts = [
        Part(_part_title(plan, group), [by_id[case.id] for case in group.cases if case.id in by_id])
        for group in plan.groups
    ]
    days = [
        moment.astimezone(run.charger.order.lab.zone).date()
        for run in runs
        for moment in (run.started_at, run.ended_at or run.started_at)
    ]
    return Section(
        method=_METHODS[plan.id],
        tested_from=min(days, default=None),
        tested_to=max(days, default=None),
        facts=[*_revision_facts(terms), (_("Protocol"), "OCPP 1.6-J"), *_platform_facts(terms), *_passed(profiles)],
        first_page=[*[_NOT_THE_ALLIANCES] * plan.by_profile, *_simulated_or_shortened(runs)],
        blocks=[
            *_profiles(profiles, outcomes),
            Heading(_("Results")),
            Results([part for part in parts if part.outcomes]),
            *_exemptions(exempt),
            *_firmware(terms),
            *(_response_times(runs) if plan.by_profile else []),
            *_revision(terms),
        ],
        decision_rules=_decision_rules(terms),
        deviations=[*_revised(terms), *_simulated_or_shortened(runs), *_app(terms), *_METHOD_NOTES[plan.id]],
        appendix=[
            *_runs(runs),
            *_files(runs),
            *_remarks(runs),
            *_settings(terms),
            Heading(_("Checks")),
            Checks([*map(advised, by_id.values())]),
        ],
    )


def _part_title(plan: Plan, group: Group) -> Text:
    """As the procedure itself counts them."""
    if group.id in (MANUAL, RETIRED) or plan.by_profile:
        return group.title
    if plan.id == "pea-volta":
        return _("Part {number}: {title}").of(number=plan.groups.index(group) + 1, title=group.title)
    return _("Category {letter}: {title}").of(letter=group.id, title=group.title)


def _passed(profiles: Sequence[tuple[Group, Verdict]]) -> list[Fact]:
    passed = [
        group.title for group, verdict in profiles if verdict is Verdict.PASS and group.id not in (MANUAL, RETIRED)
    ]
    return [(_("Profiles passed"), passed or _("None"))] if profiles else []


def _profiles(profiles: Sequence[tuple[Group, Verdict]], outcomes: Sequence[Outcome]) -> list[Block]:
    verdicts = {each.id: each.verdict for each in outcomes}
    counted = (Verdict.PASS, Verdict.FAIL, Verdict.SKIPPED)
    rows: list[list[Value | Verdict]] = []
    for group, verdict in profiles:
        own = [verdicts.get(case.id) for case in group.cases]
        rows.append([group.title, verdict, len(own), *map(own.count, counted)])
    figures = [Column(title, 1, "center") for title in (_("Cases"), *(each.label for each in counted))]
    columns = [Column(_("Profile"), 3), Column(_("Result"), 1.4, "center"), *figures]
    return [Heading(_("Verdict by profile")), Table(columns, rows)] if rows else []


def _exemptions(exempt: Sequence[Outcome]) -> list[Block]:
    alike: dict[str, list[Outcome]] = defaultdict(list)
    for each in exempt:
        alike[str(why_exempt(each))].append(each)
    rows: list[list[Value]] = [[why_exempt(same[0]), [each.id for each in same]] for same in alike.values()]
    table = Table([Column(_("Reason"), 1), Column(_("Cases"), 1)], rows, dense=True)
    return [Heading(_("Cases that do not apply")), table] if rows else []


def _firmware(terms: Terms) -> list[Block]:
    image = terms.firmware
    if not (image.sha256 and terms.features.firmware_management):
        return []
    columns = [Column(_("File"), 2), Column("SHA-256", 4)]
    return [Heading(_("Firmware image")), Table(columns, [(image.name, image.sha256)], dense=True)]


def _response_times(runs: Sequence[Run]) -> list[Block]:
    def journal() -> Iterator[Entry]:
        for run in runs:
            yield from store.entries(run.charger, run.first_position, run.last_position)

    figures = [Column(title, 1, "right") for title in (_("Answers"), _("Median (ms)"), _("Slowest (ms)"))]
    rows = [astuple(each) for each in response_times(journal())]
    note = _("From each of the lab's commands leaving to its answer arriving, over all runs.")
    table = Table([Column(_("Command"), 2.5), *figures], rows, dense=True, note=note)
    return [Heading(_("Response times")), table] if rows else []


def _revision_facts(terms: Terms) -> list[Fact]:
    revision, dated = terms.revision, _("{name}, in force from {date}")
    return [(_("The lab's revision"), dated.of(name=revision.name, date=revision.date))] if revision else []


def _platform_facts(terms: Terms) -> list[Fact]:
    stand_in = _("None: the lab's driver page stood in")
    return [(_("Platform and app"), terms.platform or stand_in)] if PLANS[terms.plan].visit else []


def _app(terms: Terms) -> list[Text]:
    relayed = _("For the checks of the app, the lab relayed the charger to {platform}. It answered all else itself.")
    return [relayed.of(platform=terms.platform) if terms.platform else _STAND_IN] if PLANS[terms.plan].visit else []


def _revised(terms: Terms) -> list[Text]:
    sentence = _("The lab's revision {name} was applied. Its differences from the procedure follow the results.")
    return [sentence.of(name=terms.revision.name)] if terms.revision else []


def _revision(terms: Terms) -> list[Block]:
    if not terms.revision:
        return []
    columns = [Column(_("What differs"), 2), Column(_("Published procedure"), 3), Column(_("This revision"), 3)]
    rows = list(changes(terms.revision, PLANS[terms.plan]))
    listed = Table(columns, rows) if rows else Paragraph(_("It does not differ from the published procedure."))
    return [Heading(_("The lab's revision")), Facts(_revision_facts(terms)), listed]


def _simulated_or_shortened(runs: Sequence[Run]) -> list[Value]:
    simulated = _("Run {number} tested a simulated charger, in virtual time.")
    if any(run.terms.platform for run in runs):
        simulated = _("Run {number} tested a simulated charger on a simulated platform, in virtual time.")
    shortened = _("Run {number} used rehearsal timings, which are shorter than the procedure's.")
    return [
        *(simulated.of(number=run.number) for run in runs if run.is_simulated),
        *(shortened.of(number=run.number) for run in runs if run.terms.rehearsal),
    ]


def _decision_rules(terms: Terms) -> list[Text]:
    lab, by_profile = terms.settings, PLANS[terms.plan].by_profile
    waits = _(
        "An answer may take {call} s, and a reboot {reboot} s. A status may take {status} s beyond the charger's"
        " MinimumStatusDuration, and a DC start {start} s, counted from when the physical step was done."
    )
    periods = _(
        "Each gap between periodic messages passes within {percent}% or {seconds} s, whichever is larger,"
        " and their mean within {percent}%."
    )
    readings = _("An offered limit or a displayed value passes within {percent}%, and a timestamp within {seconds} s.")
    return [
        _("A profile, like the plan, passes when each of its cases that applies has passed. One failure fails it.")
        if by_profile
        else _("The plan passes when every required case and every declared option has passed. One failure fails it."),
        *([_("The vendor's declaration, which is under “The item tested”, decides which cases apply.")] * by_profile),
        _("A case passes when all of its checks that apply have passed."),
        _("Its latest attempt counts, unless that was cancelled before anything failed.")
        if terms.version >= _IGNORES_CANCELLED or by_profile
        else _("Its latest attempt counts."),
        _("Missing evidence leaves a check incomplete, and a failure of the lab's equipment is never the charger's."),
        waits.of(call=lab.call_timeout, reboot=lab.reboot_wait, status=lab.status_wait, start=lab.dc_start_wait),
        periods.of(percent=lab.period_percent, seconds=lab.period_seconds),
        readings.of(percent=lab.reading_percent, seconds=lab.clock_seconds),
    ]


def _runs(runs: Sequence[Run]) -> list[Block]:
    columns = [Column(_("Run"), 0.5), Column(_("Started"), 1.6), Column(_("Cases"), 2), Column(_("Journal"), 1)]
    rows: list[list[Value | Cell]] = [
        [
            run.number,
            Cell([f"{run.started_at.astimezone(run.charger.order.lab.zone):%Y-%m-%d %H:%M %z}", str(run.started_by)]),
            Cell([_scope(run), *([_("{name} cancelled it.").of(name=run.cancelled_by)] if run.cancelled_at else [])]),
            f"{run.first_position}–{run.last_position or ''}",
        ]
        for run in runs
    ]
    return [Heading(_("Runs")), Table(columns, rows)] if rows else []


def _scope(run: Run) -> Value:
    return _("The whole plan") if len(run.cases) == len(plan_of(run.terms).cases) else sorted(run.cases)


def _settings(terms: Terms) -> list[Block]:
    used = [each for each in fields(terms.settings) if each.name != "firmware_wait" or PLANS[terms.plan].by_profile]
    values = [(each.metadata["label"], getattr(terms.settings, each.name)) for each in used]
    rows = [(label, _YES_OR_NO[value] if isinstance(value, bool) else value) for label, value in values if value != ""]
    return [Heading(_("Settings")), Facts(rows, wide=True)]


def _files(runs: Sequence[Run]) -> list[Block]:
    columns = [Column(_("Journal"), 0.6), Column(_("File"), 2), Column("SHA-256", 4)]
    rows: list[list[Value]] = [
        [each.position, each.name, each.sha256] for each in Attachment.objects.filter(run__in=runs)
    ]
    return [Heading(_("Photos and files")), Table(columns, rows, dense=True)] if rows else []


def _remarks(runs: Sequence[Run]) -> list[Block]:
    rows: list[list[Value]] = []
    for run in runs:
        case = ""
        for entry in store.as_entries(store.bench_entries(run)):
            if event_of(entry) == Event.CASE_STARTED:
                case = entry.details["case"]
            elif event_of(entry) == Event.ANSWER and (answer := Answer.load(entry.details)).remark:
                rows.append([entry.position, case, answer.by, answer.remark])
    columns = [Column(_("Journal"), 0.6), Column(_("Item"), 0.8), Column(_("Operator"), 1.5), Column(_("Remark"), 4)]
    return [Heading(_("The operator's remarks")), Table(columns, rows, dense=True)] if rows else []
