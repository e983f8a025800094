from datetime import UTC, datetime
from decimal import Decimal

import pytest

from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.samples import ENERGY, POWER, sample_groups, samples, total
from ocpp_gateway.protocol.timestamps import Form, is_utc_milliseconds, read_timestamp
from tests.ocpp_gateway.protocol.conversation import sample, watts

FOUR = datetime(2026, 3, 2, 4, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "moment", "form"),
    [
        ("2026-03-02T04:00:00Z", FOUR, Form.UTC),
        ("2026-03-02t04:00:00.000000000z", FOUR, Form.UTC),
        ("2026-03-02T04:00:00+00:00", FOUR, Form.UTC),
        ("2026-03-02T03:59:60Z", FOUR, Form.UTC),
        ("2026-03-02T11:00:00+07:00", FOUR, Form.OFFSET),
        ("2026-03-02T00:30:00-03:30", FOUR, Form.OFFSET),
        ("2026-03-02T04:00:00", FOUR, Form.NO_ZONE),
        ("2026-03-02T11:00:00+0700", FOUR, Form.OTHER_ISO),
        ("20260302T040000Z", FOUR, Form.OTHER_ISO),
        ("2026-03-02 04:00:00Z", FOUR, Form.INVALID),
        ("2026-02-30T04:00:00Z", None, Form.INVALID),
        ("2026-03-02T25:00:00Z", None, Form.INVALID),
        ("0000-00-00T00:00:00Z", None, Form.INVALID),
        ("2026-03-02", None, Form.INVALID),
        ("๒๐๒๖-03-02T04:00:00Z", None, Form.INVALID),
        (1772424000, None, Form.INVALID),
    ],
)
def test_a_timestamp_gives_its_moment_and_its_form(text, moment, form):
    assert read_timestamp(text) == (moment, form)


def test_only_a_real_moment_with_three_decimals_and_z_is_in_the_house_form():
    assert is_utc_milliseconds("2026-03-02T04:00:00.000Z")
    others = ["2026-03-02T04:00:00Z", "2026-03-02T04:00:00.000+00:00", "2026-13-02T04:00:00.000Z", None]
    assert not any(map(is_utc_milliseconds, others))


def test_an_integer_is_read_however_it_was_written():
    assert [payloads.integer(value) for value in (7, "7", " 7 ", 7.0, "7.0")] == [7] * 5
    assert [payloads.integer(value) for value in (True, 7.5, "", "NaN", "1e999", "1_0", None, [7])] == [None] * 8


def test_a_field_is_found_by_its_path():
    payload = {"a": [{"b": 0}]}
    assert [payloads.field(payload, path) for path in ("a[0].b", "a[1].b", "a.b", "c")] == [0, None, None, None]


def group(*sent):
    return samples({"meterValue": [{"timestamp": "2026-03-02T04:00:00Z", "sampledValue": list(sent)}]})


def test_a_bare_sample_takes_ocpps_defaults():
    (bare,) = group({"value": 0.1})
    assert (bare.measurand, bare.value, bare.unit, bare.at) == (ENERGY, Decimal("0.1"), "Wh", FOUR)
    assert (bare.context, bare.location, bare.phase) == ("Sample.Periodic", "Outlet", None)


def test_kilo_units_become_base_units_exactly():
    assert [(one.value, one.unit) for one in group(sample("1.001", unit="kWh"), watts("7.4", unit="kW"))] == [
        (1001, "Wh"),
        (7400, "W"),
    ]


def test_signed_data_and_words_have_no_value():
    assert [one.value for one in group(sample("12", format="SignedData"), sample("n/a"))] == [None, None]


def test_power_is_summed_over_phases_and_current_is_the_highest():
    phases = [watts(value, phase=phase) for phase, value in (("L1", 1), ("L2-N", 2), ("L3", 3), ("N", 9))]
    currents = [each | {"measurand": "Current.Import", "unit": "A"} for each in phases]
    assert total(group(*phases), POWER) == 6
    assert total(group(*phases, watts(7), watts(99, location="Inlet")), POWER) == 7
    assert total(group(*currents), "Current.Import") == 3
    assert total(group(*phases), ENERGY) is None


def test_phases_sent_apart_under_one_timestamp_add_up_and_a_repeat_does_not():
    def apart(*phases):
        each = [{"timestamp": "2026-03-02T04:00:00Z", "sampledValue": [{"value": "5", "phase": p}]} for p in phases]
        return [total(group, ENERGY) for group in sample_groups({"meterValue": each})]

    assert apart("L1", "L2", "L3") == [15]
    assert apart("L1", "L2", "L1", "L2") == [10, 10]
