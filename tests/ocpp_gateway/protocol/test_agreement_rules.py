"""Samples that are impossible, or that contradict each other."""

from collections import Counter

import pytest

from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.trace import read_trace
from tests.ocpp_gateway.protocol.conversation import (
    Conversation,
    amps,
    lines,
    offered_amps,
    offered_watts,
    sample,
    volts,
    watts,
)
from tests.support.outside import outside_sample

IMPLAUSIBLE, DISAGREE = "reading-implausible", "readings-disagree"


def found(*moments):
    talk = Conversation().booted()
    transaction = talk.start(meter=0)
    for samples in moments:
        talk.meter(transaction, *samples)
    return talk.faults()


@pytest.mark.parametrize(
    "samples",
    [
        [watts(11040), *lines(amps, 16), *lines(volts, 230), offered_amps(16), offered_watts(11040)],
        [watts(11040), amps(16), volts(230), offered_amps(32)],
        [watts(11040), amps(48), volts(230), offered_amps(48), offered_watts(11040)],
        [watts(11040), amps(48), volts(230), offered_amps(16)],
        [watts(11040), amps(48), volts(400)],
        [watts(11040), *lines(amps, 16), volts(400, phase="L1-L2"), amps(0.3, phase="N")],
        [watts(3680, phase="L1"), *lines(amps, 16), volts(230)],
        [watts(11, unit="kW"), amps(16, phase="L1"), volts(230, phase="L1-N")],
        [watts(3680), amps(16, phase="L1"), amps(0, phase="L2"), amps(0, phase="L3"), offered_watts(11040)],
        [watts(1900), *lines(amps, 6), volts(230)],
        [watts(12100), offered_watts(11040), volts(253)],
        [watts(0), amps(0), volts(0), offered_watts(0), offered_amps(0)],
        [watts(8), amps(0.4), volts(231), offered_amps(32)],
        [watts(48000), amps(120), volts(400), offered_amps(500), offered_watts(60000)],
        [watts(48000), amps(120), volts(400), volts(230, location="Inlet"), amps(200, location="EV")],
    ],
)
def test_true_samples_agree_however_they_are_labelled(samples):
    assert found(*[samples] * 8) == []


@pytest.mark.parametrize(
    ("samples", "rule"),
    [
        ([watts(22080), offered_watts(32)], IMPLAUSIBLE),
        ([watts(0), offered_watts(22)], IMPLAUSIBLE),
        ([volts(2300)], IMPLAUSIBLE),
        ([amps(16000)], IMPLAUSIBLE),
        ([watts(7400, unit="kW")], IMPLAUSIBLE),
        ([watts(-7400)], IMPLAUSIBLE),
        ([sample(5000, measurand="Frequency")], IMPLAUSIBLE),
        ([watts(7.4), amps(32), volts(230)], DISAGREE),
        ([watts(1.38), amps(6), volts(230)], DISAGREE),
        ([watts(11), *lines(amps, 16)], DISAGREE),
        ([watts(22000), *lines(amps, 6), volts(230)], DISAGREE),
        ([watts(3680), *lines(amps, 16), volts(230)], DISAGREE),
        ([watts(7400), amps(0), volts(230)], DISAGREE),
        ([watts(7400), amps(32), volts(0.23)], DISAGREE),
        ([watts(60000), amps(50), volts(400)], DISAGREE),
        ([watts(22000), offered_watts(7400)], DISAGREE),
        ([watts(50000), offered_watts(125), amps(125), volts(400)], DISAGREE),
        ([*lines(amps, 16), offered_amps(6)], DISAGREE),
        ([offered_watts(22080), offered_amps(6), volts(230)], DISAGREE),
        ([watts(3680), *lines(watts, 3680)], DISAGREE),
        ([sample(90_000), *lines(sample, 90_000), volts(230)], DISAGREE),
    ],
)
def test_samples_that_cannot_be_true_are_reported_once(samples, rule):
    assert found(*[samples] * 8) == [rule]


def test_a_fault_that_begins_after_many_true_samples_is_found():
    true, wrong = ([watts(7360), amps(32), volts(230), offered_watts(offer)] for offer in (7400, 3700))
    assert found(*[true] * 50, wrong, wrong) == [DISAGREE]


def test_a_vehicle_may_take_a_while_to_follow_the_offer():
    assert found(*([*lines(amps, drawn), offered_amps(6)] for drawn in (32, 26, 20, 14, 9, 6))) == []


def test_values_that_share_a_timestamp_are_compared_across_meter_values():
    talk = Conversation().booted()
    groups = [{"timestamp": talk.now, "sampledValue": [each]} for each in (watts(22080), offered_watts(32))]
    talk.call("MeterValues", connectorId=1, meterValue=groups)
    assert talk.faults() == [IMPLAUSIBLE]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bad-amperes-labelled-watts", {"reading-implausible": 1}),
        ("bad-limit-lifted-by-repeat", {"limit-exceeded": 1}),
        ("good-currents-summed", {}),
    ],
)
def test_a_trace_from_the_field_has_its_finding_and_no_other(name, expected):
    assert Counter(each.rule for each in inspect(read_trace(outside_sample(f"field/{name}.jsonl")))) == expected
