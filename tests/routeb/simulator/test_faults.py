"""Each fault of the catalogue, simulated for a week and scored: the judge finds what the catalogue promises."""

from datetime import timedelta

import pytest

from routeb.judging.folder.reader import read_week
from routeb.judging.score import score_week
from routeb.simulator.faults import BENCH_FAULTS, FAULTS, MODULE_FAULTS
from routeb.simulator.folder import write_week_folder
from routeb.simulator.simulation import Simulation
from tests.routeb.judging.weeks import MONDAY

# The verdicts of the two tests, and the flags of the first.
EXPECTED = {
    "none": ("pass", "pass"),
    "silent": ("fail", "fail"),
    "gaps": ("fail", "pass"),
    "few-gaps": ("pass", "pass"),
    "dropout": ("fail", "pass"),
    "late": ("pass", "pass", "mostly-late"),
    "stuck": ("fail", "pass", "repeated-runs"),
    "cached": ("pass", "pass", "repeated-runs"),
    "filled": ("pass", "pass", "repeated-singly"),
    "interpolated": ("pass", "pass", "even-steps"),
    "backwards": ("pass", "pass", "steps-backwards"),
    "swapped": ("fail", "fail", "swapped"),
    "differences": ("fail", "fail", "differences", "steps-backwards"),
    "watt-hours": ("fail", "fail", "coarse"),
    "coarse": ("fail", "fail", "coarse", "repeated-runs"),
    "clock-ahead": ("fail", "fail", "clock-ahead", "clock-shift", "format"),
    "clock-utc": ("fail", "fail", "clock-shift", "mostly-late"),
    "corrected": ("pass", "pass"),
    "no-rejoin": ("pass", "fail"),
    "cached-after-cut": ("pass", "fail"),
    "windows": ("pass", "pass", "format"),
    "decimal-comma": ("pass", "pass", "format"),
    "lost-zeros": ("pass", "pass", "format"),
    "garbled": ("pass", "pass", "format"),
    "wrong-folder": ("pass", "pass", "format"),
    "no-load": ("pass", "pass", "low-load"),
    "sparse-reference": ("incomplete", "incomplete"),
    "flood": ("fail", "pass"),
    "flood-after-cut": ("pass", "fail"),
    "no-replies": ("pass", "pass", "few-replies"),
    "bridged": ("pass", "pass"),
    "capture-stops": ("pass", "incomplete"),
    "short-cut": ("pass", "error"),
}


def scored(simulation, folder, capture):
    write_week_folder(simulation, folder, capture=capture)
    return score_week(read_week(folder).week)


def flags_of(score, meter):
    return [flag.id for flag in score.flags if (flag.test, flag.meter) == ("INT-HAN-1", meter)]


def test_each_module_fault_strikes_its_own_meter_as_promised(tmp_path):
    meters = {fault: f"0{fault}" for fault in [*MODULE_FAULTS, "none"]}
    simulation = Simulation(MONDAY, list(meters.values()), faults={fault: [meters[fault]] for fault in MODULE_FAULTS})
    score = scored(simulation, tmp_path, "counts")
    found = {
        fault: (score.reading[meter].verdict, score.cut[meter].verdict, *flags_of(score, meter))
        for fault, meter in meters.items()
    }
    assert found == {fault: EXPECTED[fault] for fault in meters}
    assert set(EXPECTED) == {*FAULTS, "none"}


@pytest.mark.parametrize("fault", BENCH_FAULTS)
def test_each_bench_fault_strikes_as_promised(fault, tmp_path):
    score = scored(Simulation(MONDAY, ["007"], faults={fault: []}), tmp_path, "pcap")
    assert (*(outcome.verdict for outcome in score.outcomes), *flags_of(score, None)) == EXPECTED[fault]


def test_a_bridge_does_not_raise_the_peak(tmp_path):
    assert (
        scored(Simulation(MONDAY, list("123456"), faults={"bridged": []}), tmp_path, "pcap").reading_packets.peak == 5
    )


def test_registers_keep_climbing_from_one_week_to_the_next():
    first, second = (Simulation(MONDAY + timedelta(weeks=week), ["007"]).registers("007") for week in (0, 1))
    assert (first[:, -1] <= second[:, 0]).all()
