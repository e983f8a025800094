"""The planner: which FAN module goes into which meter in each week, so that every FAN model meets every meter model."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta

from certification.text import Text, _
from routeb.judging.bench import Bench, Combination, Fitting

WEEK = timedelta(days=7)


class Shortage(Exception):
    """The bench cannot hold the plan. Each reason says how many of what are missing."""

    def __init__(self, reasons: Sequence[Text]) -> None:
        super().__init__(*reasons)
        self.reasons = list(reasons)


def plan_rotation(bench: Bench, brands_per_week: int = 1) -> list[list[Fitting]]:
    """The fittings of each week."""
    if not bench.combinations:
        raise Shortage([_("The bench needs at least one meter model and one FAN model.")])
    weeks = [
        [combination for combination in bench.combinations if combination.fan_brand in brands]
        for brands in _group_brands(bench, brands_per_week)
    ]
    _require_hardware(bench, weeks)
    return [fit(bench, combinations) for combinations in weeks]


def fit(bench: Bench, combinations: Collection[Combination], keeping: Iterable[Fitting] = ()) -> list[Fitting]:
    """One week's fittings. Those in `keeping` stay as they are, so that a retest tries the hardware that failed."""
    asked = set(combinations)
    kept = [fitting for fitting in keeping if fitting.combination in asked]
    tried, meters_in_use = {each.combination for each in kept}, {each.meter.id for each in kept}
    fans_in_use = {each.fan.serial for each in kept}
    wanted = [each for each in combinations if each not in tried]
    meters = [meter for meter in bench.meters if meter.id not in meters_in_use]
    fans = [fan for fan in bench.fans if fan.serial not in fans_in_use]
    _require_hardware(Bench(meters=tuple(meters), fans=tuple(fans)), [wanted])
    spare_meters, spare_fans = defaultdict(list), defaultdict(list)  # By model, with the first at the end.
    for meter in reversed(meters):
        spare_meters[meter.model].append(meter)
    for fan in reversed(fans):
        spare_fans[fan.brand, fan.model].append(fan)
    for each in wanted:
        kept.append(Fitting(spare_meters[each.meter_model].pop(), spare_fans[each.fan_brand, each.fan_model].pop()))
    return sorted(kept, key=lambda fitting: (fitting.meter.panel, fitting.meter.position))


def resources(fittings: Collection[Fitting]) -> set[str]:
    """What a week holds, which no other may hold in the same week."""
    panels = {f"panel:{fitting.meter.panel}" for fitting in fittings}
    return panels | {f"fan:{fitting.fan.serial.casefold()}" for fitting in fittings}


def first_free_monday(earliest: date, weeks: Sequence[set[str]], booked: Collection[tuple[date, str]]) -> date:
    """The first Monday, from `earliest` on, at which these weeks can follow each other."""
    monday = earliest + timedelta(days=-earliest.weekday() % 7)
    while any((monday + index * WEEK, each) in booked for index, held in enumerate(weeks) for each in held):
        monday += WEEK
    return monday


def _group_brands(bench: Bench, brands_per_week: int) -> list[list[str]]:
    brands = bench.brands
    if brands_per_week == 1:
        return [[brand] for brand in brands]
    size = {brand: sum(owner == brand for owner, _model in bench.fan_models) for brand in brands}
    in_order = [brands[index : index + 2] for index in range(0, len(brands), 2)]
    room = min(sum(meter.model == model for meter in bench.meters) for model in bench.meter_models)
    if all(sum(size[brand] for brand in pair) <= room for pair in in_order):
        return in_order
    # The largest brand with the smallest, and an odd one out alone, needs the fewest meters.
    by_size = sorted(brands, key=size.__getitem__)
    alone = [[by_size.pop()]] if len(brands) % 2 else []
    return [[by_size[index], by_size[-1 - index]] for index in range(len(by_size) // 2)] + alone


def _require_hardware(bench: Bench, weeks: Sequence[Sequence[Combination]]) -> None:
    meters, fans = Counter[str](), Counter[tuple[str, str]]()
    for week in weeks:  # The most that any week needs.
        meters |= Counter(each.meter_model for each in week)
        fans |= Counter((each.fan_brand, each.fan_model) for each in week)
    on_panel = Counter(each.model for each in bench.meters)
    on_bench = Counter((each.brand, each.model) for each in bench.fans)
    lacking_meters = _("Meters of model {model}: {missing} missing ({needed} needed, {present} on the panel).")
    lacking_fans = _("FAN modules of model {model}: {missing} missing ({needed} needed, {present} on the bench).")
    counts = [
        *((lacking_meters, model, n, on_panel[model]) for model, n in meters.items()),
        *((lacking_fans, " ".join(model), n, on_bench[model]) for model, n in fans.items()),
    ]
    if reasons := [
        sentence.of(model=model, missing=needed - present, needed=needed, present=present)
        for sentence, model, needed, present in counts
        if needed > present
    ]:
        raise Shortage(reasons)
