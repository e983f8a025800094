"""The rules once more, as slowly and plainly as possible: a minute at a time, in Fractions, with none of our code."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction

MINUTE, HOUR = 60, 3600
WINDOW = 5760 * MINUTE


@dataclass
class Case:
    """Times are seconds after Monday 12:00, and values are Fractions."""

    meters: list
    files: list  # (arrival, [(stamp, meter, values)]), in the order of the list of arrivals.
    reference: dict  # meter -> {stamp: values}
    tolerances: dict
    exclusions: list  # (from, to, meters)
    outage: tuple | None
    captures: list  # {second: count}
    late_rows: str


def exclusions_for(case, meter):
    return [(start, end) for start, end, named in case.exclusions if not named or meter in named]


def moved(deadline, exclusions):
    while later := [end + 900 for start, end in exclusions if start <= deadline < end + 900]:
        deadline = later[0]
    return deadline


def standing_rows(case, meter, keep):
    by_minute = defaultdict(list)
    for arrival, rows in sorted(case.files, key=lambda file: file[0]):
        last_lines = {stamp: values for stamp, whose, values in rows if whose == meter}
        for stamp, values in last_lines.items():
            if keep(stamp, arrival) and stamp <= arrival + 2 * MINUTE:
                by_minute[stamp].append((arrival, values))
    standing = {}
    for stamp, rows in by_minute.items():
        arrival, values = rows.pop()
        while rows and rows[-1][1] == values:
            arrival = rows.pop()[0]
        standing[stamp] = arrival, values
    return standing


def compare(case, meter, stamp, values):
    reference, tolerance = case.reference[meter], case.tolerances[meter]
    floor = max((time for time in reference if time <= stamp - 2 * MINUTE), default=None)
    ceiling = min((time for time in reference if time >= stamp + 3 * MINUTE), default=None)
    for register, value in enumerate(values):
        if floor is not None and reference[floor][register] - value > tolerance:
            return "wrong"
        if ceiling is not None and value - reference[ceiling][register] > tolerance:
            return "wrong"
    return "unverified" if floor is None or ceiling is None or ceiling - floor > HOUR else "correct"


def is_excluded(time, exclusions):
    return any(start <= time < end for start, end in exclusions)


def minutes_left(exclusions):
    return [stamp for stamp in range(0, WINDOW, MINUTE) if not is_excluded(stamp, exclusions)]


def reading_module(case, meter):
    exclusions = exclusions_for(case, meter)
    final = moved(WINDOW + 900, exclusions)
    rows = standing_rows(case, meter, lambda stamp, arrival: arrival <= final)
    counts, could_count, minutes = Counter(), 0, minutes_left(exclusions)
    for stamp in minutes:
        if stamp not in rows:
            counts["missing"] += 1
            continue
        arrival, values = rows[stamp]
        in_time = arrival <= moved(stamp // HOUR * HOUR + HOUR + 900, exclusions)
        result = compare(case, meter, stamp, values)
        counts[result if result != "correct" else "on_time" if in_time else "late"] += 1
        could_count += result == "unverified" and (in_time or case.late_rows == "count")
    successes = counts["on_time"] + (counts["late"] if case.late_rows == "count" else 0)
    if len(minutes) < 4608:
        verdict = "error"
    elif Fraction(successes, len(minutes)) >= Fraction(95, 100):
        verdict = "pass"
    else:
        verdict = "fail" if Fraction(successes + could_count, len(minutes)) < Fraction(95, 100) else "incomplete"
    states = {state: counts[state] for state in ("on_time", "late", "wrong", "unverified", "missing")}
    return {"expected": len(minutes), **states, "verdict": verdict}


def rows_after_cut(case, meter):
    on = case.outage[1]
    return standing_rows(case, meter, lambda stamp, arrival: stamp >= on - on % 60 and on <= arrival <= on + 2 * HOUR)


def cut_module(case, meter):
    on, rows = case.outage[1], rows_after_cut(case, meter)
    results = [(compare(case, meter, stamp, values), values) for stamp, (_arrival, values) in rows.items()]
    correct = [values for result, values in results if result == "correct"]
    reference, tolerance = case.reference[meter], case.tolerances[meter]
    mark = min((time for time in reference if time >= on), default=None)
    if mark is not None:
        if any(values[register] - reference[mark][register] > tolerance for values in correct for register in range(3)):
            return "pass"
        later = min((time for time in reference if time >= mark + HOUR), default=None)
        if later and correct and all(reference[later][n] - reference[mark][n] <= 5 * tolerance for n in range(3)):
            return "pass"
    if results and all(result != "wrong" for result, _values in results):
        return "incomplete"
    return "error" if any(start < on + 2 * HOUR and end > on for start, end in exclusions_for(case, meter)) else "fail"


def packets(case, first, last):
    seconds = {second for capture in case.captures for second in capture if first <= second <= last}
    kept = (second for second in seconds if not is_excluded(second, exclusions_for(case, None)))
    return {second: max(capture.get(second, 0) for capture in case.captures) for second in kept}


def watched(case):
    """The starts of the minutes within two of a stretch in which one file is never silent for more than 65."""
    found = set()
    for capture in case.captures:
        minutes = sorted({second // MINUTE for second in capture})
        for one, following in zip(minutes, [*minutes[1:], minutes[-1]], strict=True):
            found.update(range(one - 2, (following if following - one <= 65 else one) + 3))
    return {minute * MINUTE for minute in found}


def whole_test(modules, counts, is_enough, void=None):
    peak = max(counts.values(), default=None)
    verdicts = {module["verdict"] for module in modules.values()}
    verdicts.add("fail" if peak and peak > 10 else "pass" if is_enough else "incomplete")
    verdict = void or next(each for each in ("fail", "error", "incomplete", "pass") if each in verdicts)
    return {"verdict": verdict, "peak_packets_per_second": peak, "meters": modules}


def reading_test(case):
    general, counts = exclusions_for(case, None), packets(case, 0, WINDOW - 1)
    hours = [h for h in range(96) if not any(start < (h + 1) * HOUR and end > h * HOUR for start, end in general)]
    seen, spoken = watched(case), {second // HOUR for second in counts}
    covered = sum(h in spoken and seen.issuperset(range(h * HOUR, (h + 1) * HOUR, MINUTE)) for h in hours)
    modules = {meter: reading_module(case, meter) for meter in case.meters}
    void = "error" if len(minutes_left(general)) < 4608 else None
    return whole_test(modules, counts, hours and covered * 20 >= len(hours) * 19, void)


def cut_test(case):
    if case.outage is None:
        return whole_test({meter: {"verdict": "incomplete"} for meter in case.meters}, {}, False)
    off, on = case.outage
    void = "error" if on - off < 5 * MINUTE else None
    counts = packets(case, off, on + 2 * HOUR)
    modules = {meter: {"verdict": void or cut_module(case, meter)} for meter in case.meters}
    first, general = on - on % 60, exclusions_for(case, None)
    last = max([first + 104 * MINUTE, *(stamp for meter in case.meters for stamp in rows_after_cut(case, meter))])
    minutes = {m for m in range(first, first + 2 * HOUR, MINUTE) if m <= last}
    minutes -= {m for m in minutes for start, end in general if start < m + MINUTE and end > m}
    is_enough = minutes and len(minutes & watched(case)) * 20 >= len(minutes) * 19
    return whole_test(modules, counts, is_enough and any(second >= on for second in counts), void)


def score(case):
    return {"int_han_1": reading_test(case), "int_han_2": cut_test(case)}


def restricted(document, like):
    """The part of our JSON that has the keys of `like`."""
    if not isinstance(like, dict):
        return document
    return {key: restricted(document[key], value) for key, value in like.items()}
