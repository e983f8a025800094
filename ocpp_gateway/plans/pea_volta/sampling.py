"""Items 13 and 14: sampled meter values."""

from collections.abc import Iterator
from decimal import Decimal

from certification.text import Text, Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, nothing, offenders, printable, true
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.model import Need, case, observation
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.pea_volta.parameters import MEASURANDS
from ocpp_gateway.plans.pea_volta.platform import judge_on_platform
from ocpp_gateway.plans.steps.app import STAND_IN, app_view
from ocpp_gateway.plans.steps.configuration import Change, check_change, configure, prefer, refusal_note, sort_out
from ocpp_gateway.plans.steps.display import VALUES_AGREE, check_displayed_values
from ocpp_gateway.plans.steps.keys import known_number
from ocpp_gateway.plans.steps.metering import (
    NOT_PERIODIC,
    SAME_ROUND,
    SENDS_ALL,
    latest,
    live_messages,
    meter_values,
    periodic,
    periodic_messages,
    quick_samples,
    sample_wait,
    triggered_sample,
)
from ocpp_gateway.plans.steps.period_keys import prefer_samples, prove_period, sample_gaps
from ocpp_gateway.plans.steps.plausible import check_plausible
from ocpp_gateway.plans.steps.rates import plain
from ocpp_gateway.plans.steps.readings import ROUGH_COUNT, let_energy_add_up, watch_count
from ocpp_gateway.plans.steps.transactions import end_transaction, start_charging
from ocpp_gateway.protocol.keys import ALIGNED_INTERVAL, SAMPLE_INTERVAL, SAMPLED_DATA
from ocpp_gateway.protocol.samples import ENERGY, POWER, Sample

REGISTER_READINGS = 5

NARROWED = _("Only the chosen measurands are sent")


@observation("sample-interval", seconds=(86, 37), grows_with=lambda periods: periods.sample)
def observe_sample_interval(bench: Bench) -> None:
    prefer_samples(bench)
    periods = bench.periods
    prove_period(
        bench,
        "sample",
        SAMPLE_INTERVAL,
        periods.sample,
        bench.terms.official_periods.sample,
        periods.sample_gaps,
        sample_gaps,
    )


@observation("measurands", seconds=(66, 8))
def observe_measurands(bench: Bench) -> None:
    listed, knows_soc = MEASURANDS.under(bench.terms), bench.features.dc or bench.settings.soc_on_ac
    wanted = [name for name in listed if name != "SoC" or knows_soc]
    if "SoC" not in wanted:
        why = _("An AC charger cannot learn it.") if "SoC" in listed else _("The lab's revision does not list it.")
        bench.skip("soc", _("{measurand} is sent").of(measurand="SoC"), why)
    prefer(bench, {**quick_samples(bench), ALIGNED_INTERVAL: 0})
    _narrow(bench)
    at_once = max(known_number(bench, f"{SAMPLED_DATA}MaxLength") or len(wanted), 2)
    lists = [wanted[first : first + at_once] for first in range(0, len(wanted), at_once)]
    for number, (chosen, transaction) in enumerate(_taken_lists(bench, lists)):
        _check_samples(bench, transaction, chosen)
        if not number:
            if not bench.terms.platform:
                _check_app(bench)
            if not bench.terms.rehearsal:
                let_energy_add_up(bench, transaction)
            with bench.part("display", VALUES_AGREE):
                check_displayed_values(bench, transaction)
            _check_register(bench, transaction)
        check_plausible(bench, transaction)


@case(
    "PEA-13",
    title=_("Meter value sample interval"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    observations=(observe_sample_interval,),
)
def sample_interval(bench: Bench) -> None:
    """With MeterValueSampleInterval at 5 s, samples arrive at that period over ten gaps."""
    judge(bench, observe_sample_interval, "sample-set", "sample-period")


@case(
    "PEA-14",
    title=_("Sampled measurands"),
    seconds=(1, 1),
    needs=(Need.VEHICLE, Need.DISPLAY),
    observations=(observe_measurands,),
)
def sampled_data(bench: Bench) -> None:
    """Voltage, current, energy, power, offered power and the state of charge are sent, each with the context
    Sample.Periodic and a location. Each is plausible in its unit and agrees with the others. The display and the app
    agree with them, by default within 5%.

    Our reading: any location will do. Unless the lab requires it, an AC charger need not send SoC, which the pilot
    signal does not carry.
    """
    ids = ("measurands-set", "measurands", "soc", "context", "location", "display", "register", "plausible")
    stand_in = () if judge_on_platform(bench, "PEA-14") else ("app",)
    judge(bench, observe_measurands, *ids, *stand_in, optional=("counts",))


def _choose(bench: Bench, measurands: list[str]) -> Change:
    """Outside a transaction, since a charger may keep its choice for one that is running."""
    end_transaction(bench)
    return configure(bench, {SAMPLED_DATA: ",".join(measurands)})[SAMPLED_DATA]


def _start_with(bench: Bench, change: Change, *notes: Text) -> Transaction | None:
    check_change(bench, "measurands-set", change, *notes)
    return start_charging(bench) if change.taken else None


def _taken_lists(bench: Bench, lists: list[list[str]]) -> Iterator[tuple[list[str], Transaction]]:
    """Each list with a transaction under it. Of one that is refused, whatever the charger does take."""
    for listed in lists:
        change = _choose(bench, listed)
        if not change.refused or change.readonly:
            if transaction := _start_with(bench, change):
                yield listed, transaction
            continue
        shorter, refused = sort_out(bench, SAMPLED_DATA, listed)
        if refused:
            check_change(bench, "measurands-set", change, refusal_note(refused))
        notes = [] if refused else [_("It takes each measurand, but not all in one list.")]
        for part in shorter:
            if transaction := _start_with(bench, _choose(bench, part), *notes):
                yield part, transaction


def _narrow(bench: Bench) -> None:
    """A charger that always sends everything would otherwise seem to obey the key."""
    others = {*MEASURANDS.published, *MEASURANDS.under(bench.terms)} - {ENERGY}
    with bench.part("narrowed", NARROWED):
        if transaction := _start_with(bench, _choose(bench, [ENERGY])):
            within = sample_wait(bench)
            if not bench.wait(lambda: periodic_messages(bench, transaction), within):
                seen = bench.missing("MeterValues", transaction.start.position, within).seen
            else:
                bench.watch(SAME_ROUND)
                sampled = periodic_messages(bench, transaction)
                names = sorted({sample.measurand for each in sampled for sample in periodic(each)})
                seen = Seen(names, tuple(each.position for each in sampled))
            bench.check("narrowed", NARROWED, seen, Expectation(ENERGY, lambda names: not set(names) & others))


def _check_samples(bench: Bench, transaction: Transaction, chosen: list[str]) -> None:
    def sent() -> set[str]:
        samples = (sample for each in periodic_messages(bench, transaction) for sample in periodic(each))
        return {sample.measurand for sample in samples if sample.value is not None}

    within = sample_wait(bench)
    bench.wait(lambda: sent() >= set(chosen), within)
    messages = periodic_messages(bench, transaction)
    evidence = tuple(each.position for each in messages[:3])
    seen = (
        Seen(sorted(sent()), evidence)
        if messages
        else bench.missing("MeterValues", transaction.start.position, within).seen
    )
    others = [name for name in chosen if name != "SoC"]
    if others:
        bench.check("measurands", SENDS_ALL, seen, Expectation(list(others), lambda names: set(names) >= set(others)))
    if "SoC" in chosen:
        bench.check(
            "soc", _("{measurand} is sent").of(measurand="SoC"), seen, Expectation("SoC", lambda names: "SoC" in names)
        )
    if not messages:
        triggered_sample(bench, transaction.connector)  # So that the values can still be judged.
        return
    samples = [(each.position, sample) for each in messages for sample in periodic(each)]
    wrong = [(at, printable(each.measurand)) for at, each in samples if each.sent.get("context") != "Sample.Periodic"]
    name = _("Each sample states the context Sample.Periodic")
    bench.check("context", name, offenders(wrong, evidence), nothing(_("No measurand without it")))
    wrong = [(at, printable(each.measurand)) for at, each in samples if not each.sent.get("location")]
    bench.check(
        "location",
        _("Each sample states its location"),
        offenders(wrong, evidence),
        nothing(_("No measurand without it")),
    )


def _check_register(bench: Bench, transaction: Transaction) -> None:
    def readings() -> list[Message]:
        return [each for each in live_messages(bench, transaction) if latest(each, ENERGY) is not None]

    if readings():
        bench.wait(lambda: len(readings()) >= REGISTER_READINGS, REGISTER_READINGS * bench.periods.quick_sample + 1)
    fell: list[tuple[int, Value]] = []
    before: dict[tuple[str | None, str], Decimal] = {}
    for message in readings():
        for sample in message.samples:
            if sample.measurand == ENERGY and sample.value is not None and _is_live(sample):
                if sample.value < (earlier := before.get((sample.phase, sample.location), sample.value)):
                    fell.append((message.position, f"{plain(earlier)} → {plain(sample.value)} Wh"))
                before[sample.phase, sample.location] = sample.value
    if before:
        seen = offenders(fell, (each.position for each in readings()[:REGISTER_READINGS]))
        bench.check("register", _("The energy register never falls"), seen, nothing(_("None")))
    _check_count(bench, transaction)


def _check_count(bench: Bench, transaction: Transaction) -> None:
    count = watch_count(bench, transaction)
    if not count or not max(count.counted, count.delivered) > 1:
        return
    name = _("The energy register counts while power flows")
    with bench.part("counts", name):
        if not (count.agrees or count.is_wrong):
            raise Blocked(_("The vehicle drew too little to tell: {count}").of(count=count.shown), count.evidence)
        bench.check("counts", name, Seen(count.agrees, count.evidence, count.shown), true(ROUGH_COUNT))


def _is_live(sample: Sample) -> bool:
    return sample.context == "Trigger" or sample.context not in NOT_PERIODIC


def _check_app(bench: Bench) -> None:
    sampled, values = meter_values(bench, 1, 0)[-1:], app_view(bench).values
    shown: list[Value] = [f"{name} {plain(values[name])}" for name in (ENERGY, POWER) if name in values]
    seen = Seen(list(values), tuple(each.position for each in sampled), shown or _("None"))
    expected = Expectation([ENERGY, POWER], lambda names: ENERGY in names and POWER in names)
    bench.check("app", _("The app shows the sampled energy and power"), seen, expected, STAND_IN)
