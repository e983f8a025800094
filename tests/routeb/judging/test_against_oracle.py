"""Random weeks that crowd every boundary, written as folders, and scored both by us and by the plain oracle."""

import json
import random
from datetime import timedelta
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

from routeb.judging.folder.reader import read_week
from routeb.judging.score import score_week
from tests.routeb.judging import oracle
from tests.routeb.judging.oracle import HOUR, MINUTE, WINDOW
from tests.routeb.judging.weeks import START, write_week

HAIRS = [0, 0, Fraction(1, 1000), Fraction(1, 10**6), Fraction(1, 10**15)]
NUDGES = [0, 0, 0, 1, -1, 60, -60, 30]
CUT = WINDOW + HOUR


def random_case(seed):
    dice = random.Random(seed)
    meters = ["0710", "A-7"]
    off = CUT + dice.choice([0, 0, 20, 600])
    outage = None if dice.random() < 0.08 else (off, off + dice.choice([300, 300, 300, 300, 301, 600, 900, 299]))
    hours = [0, 95, *dice.sample(range(1, 95), 3)]
    exclusions = [random_exclusion(dice, hours, meters) for _ in range(dice.choice([0, 1, 2, 5]))]
    tolerances = {meter: dice.choice([Fraction(1, 100), Fraction(1, 10), Fraction(1)]) for meter in meters}
    case = oracle.Case(meters, [], {}, tolerances, exclusions, outage, [], dice.choice(["count", "miss"]))
    for meter in meters:
        add_meter(case, meter, hours, dice)
    if dice.random() < 0.4:
        (arrival, first), (_arrival, second) = case.files.pop(), case.files.pop(0)
        case.files.append((arrival, first + second))
    dice.shuffle(case.files)
    case.captures = [random_capture(case, dice) for _ in range(dice.choice([0, 1, 1, 2]))]
    return case


def random_exclusion(dice, hours, meters):
    start = dice.choice([*hours, 97, 98]) * HOUR + dice.choice([0, 1800, 4500, 5400]) + dice.choice(NUDGES)
    length = dice.choice([60, 900, 1800, HOUR, 3 * HOUR, 1152 * MINUTE, 1153 * MINUTE])
    return start, start + length, dice.choice([[], [], meters[:1]])


def add_meter(case, meter, hours, dice):
    tolerance, pace = case.tolerances[meter], dice.choice([0, Fraction(1, 12), Fraction(1, 10), 2, 2])

    def true(time):
        climbed = Fraction(round((time + 9 * HOUR) // MINUTE * pace * tolerance * 10**4), 10**4)
        return 900 + climbed, Fraction(30), 70 + climbed / 2

    step = dice.choice([15, 15, 15, 30, 60]) * MINUTE
    near = {
        time // step * step
        for hour in [*hours, 97, 98, 99]
        for time in range((hour - 1) * HOUR, (hour + 2) * HOUR, step)
    }
    kept = dice.choice([1, 0.9, 0.5])
    case.reference[meter] = {time: true(time) for time in sorted(near) if dice.random() < kept}

    def values(stamp, faults):
        if dice.random() >= faults:
            return true(stamp)
        edge = list(true(stamp // step * step + dice.choice([-step, 0, step, 2 * step])))
        edge[dice.randrange(3)] += dice.choice([1, -1]) * (tolerance + dice.choice(HAIRS))
        return tuple(edge)

    def add_files(stamps, arrivals, faults):
        for _version in range(dice.choice([0, 1, 1, 2, 4])):
            chosen = dice.sample(stamps, dice.choice([1, 3, len(stamps) // 2, len(stamps)]))
            rows = [(stamp, meter, values(stamp, faults)) for stamp in sorted(chosen) + chosen[:3]]
            case.files.append((dice.choice(arrivals) + dice.choice(NUDGES), rows))

    for start in (hour * HOUR for hour in hours):
        due, final = (oracle.moved(end + 900, oracle.exclusions_for(case, meter)) for end in (start + HOUR, WINDOW))
        add_files(range(start - 120, start + HOUR + 120, MINUTE), [start + 1800, start + 4500, due, due, final], 0.4)
    on = case.outage[1] if case.outage else CUT
    after = range(on // 60 * 60 - 120, on + dice.choice([600, 2 * HOUR]), MINUTE)
    add_files(after, [on, on + HOUR, on + 2 * HOUR, on + 2 * HOUR], dice.choice([0, 0.3, 1]))


def random_capture(case, dice):
    counts = {hour * HOUR + 5: dice.randint(1, 9) for hour in dice.sample(range(97), dice.choice([94, 95, 96, 97]))}
    counts |= dict.fromkeys(range(CUT + 10, CUT + dice.choice([60, 100, 105, 110, 130]) * MINUTE, 3 * MINUTE), 1)
    edges = [0, WINDOW, *(edge for start, end, _meters in case.exclusions for edge in (start, end))]
    edges += [*case.outage, case.outage[1] + 2 * HOUR] if case.outage else []
    return counts | {edge + dice.choice([-1, 0, 1]): dice.choice([7, 10, 10, 11]) for edge in edges}


def complete(case, dice):
    """Gives the first meter a whole week of rows, with about as many lost as 95% allows."""
    meter = case.meters[0]
    values = (Fraction(5), Fraction(6), Fraction(7))
    case.reference[meter] = dict.fromkeys(range(dice.choice([-900, 0]), WINDOW + 4 * HOUR, 1800), values)
    case.files = [file for file in case.files if all(whose != meter for _stamp, whose, _values in file[1])]
    left = oracle.minutes_left(oracle.exclusions_for(case, meter))
    lost = set(dice.sample(left, len(left) // 20 + dice.choice([-1, 0, 0, 1])))
    for start in range(0, WINDOW, HOUR):
        rows = [(stamp, meter, values) for stamp in range(start, start + HOUR, MINUTE) if stamp not in lost]
        case.files.append((start + 4500 + (dice.random() < 0.01), rows))
    return case


def write_case(case, folder):
    def iso(time):
        return (START + timedelta(seconds=time)).isoformat()

    def text(rows):
        with localcontext(prec=40):
            return "".join(
                f"{START + timedelta(seconds=stamp):%Y%m%d_%H:%M};{meter};"
                + ";".join(f"{Decimal(value.numerator) / value.denominator:f}" for value in values)
                + "\n"
                for stamp, meter, values in rows
            )

    for name in ("uploads", "captures"):
        (folder / name).mkdir(parents=True)
    for number, (_arrival, rows) in enumerate(case.files):
        (folder / "uploads" / f"{number}.csv").write_text(text(rows))
    arrivals = "".join(f"{number}.csv;{iso(arrival)}\n" for number, (arrival, _rows) in enumerate(case.files))
    (folder / "arrivals.csv").write_text("path;received_at\n" + arrivals)
    reference = [(time, meter, values) for meter, series in case.reference.items() for time, values in series.items()]
    (folder / "reference.csv").write_text(text(reference))
    for number, counts in enumerate(case.captures):
        (folder / "captures" / f"{number}.csv").write_text("".join(f"{iso(s)};{n}\n" for s, n in counts.items()))
    terms = {
        "monday": "2026-03-02",
        "meters": case.meters,
        "outage": case.outage and {"off": iso(case.outage[0]), "on": iso(case.outage[1])},
        "exclusions": [{"from": iso(start), "to": iso(end), "meters": named} for start, end, named in case.exclusions],
        "tolerances": {meter: str(float(tolerance)) for meter, tolerance in case.tolerances.items()},
        "policy": {"late_rows": case.late_rows},
    }
    (folder / "week.json").write_text(json.dumps(terms))


def assert_agrees(case, folder):
    write_case(case, folder)
    expected = oracle.score(case)
    assert oracle.restricted(score_week(read_week(folder).week).dump(), expected) == expected


@pytest.mark.parametrize("seed", range(20))
def test_a_random_week_scores_as_the_oracle_says(seed, tmp_path):
    assert_agrees(random_case(seed), tmp_path)


def test_a_module_near_95_percent_scores_as_the_oracle_says(tmp_path):
    assert_agrees(complete(random_case(0), random.Random(0)), tmp_path)


@pytest.mark.acceptance
@pytest.mark.timeout(1800)
def test_hundreds_of_random_weeks_score_as_the_oracle_says(tmp_path):
    for seed in range(100, 300):
        case = random_case(seed)
        assert_agrees(complete(case, random.Random(seed)) if seed % 10 == 0 else case, tmp_path / str(seed))


@pytest.mark.parametrize("seed", range(4))
def test_an_exported_week_scores_the_same(seed, tmp_path):
    write_case(random_case(seed), tmp_path / "first")
    first = read_week(tmp_path / "first")
    write_week(tmp_path / "second", first.week, first.content_of)
    assert score_week(read_week(tmp_path / "second").week).dump() == score_week(first.week).dump()
