"""Limits that are accepted and then exceeded."""

from datetime import timedelta

import pytest

from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.rules.limits import MAX_PROFILES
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

EXCEEDED = ["limit-exceeded"]
DEFAULT, OWN, CAP = "TxDefaultProfile", "TxProfile", "ChargePointMaxProfile"


def profile(*periods, purpose=DEFAULT, id=1, level=0, unit="A", phases=None, kind="Relative", schedule=(), **more):
    """A period is a limit, or its start and its limit."""
    pairs = (each if isinstance(each, tuple) else (0, each) for each in periods)
    listed = [{"startPeriod": at, "limit": limit} | ({"numberPhases": phases} if phases else {}) for at, limit in pairs]
    return {
        "chargingProfileId": id,
        "stackLevel": level,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": kind,
        "chargingSchedule": {"chargingRateUnit": unit, "chargingSchedulePeriod": listed, **dict(schedule)},
        **more,
    }


class Charging(Conversation):
    def __init__(self):
        super().__init__()
        self.booted()
        self.running = {1: self.start()}

    def limit(self, *periods, connector=1, answer="Accepted", **fields):
        id = self.command("SetChargingProfile", connectorId=connector, csChargingProfiles=profile(*periods, **fields))
        if answer:
            self.reply(id, status=answer)

    def clear(self, **fields):
        self.reply(self.command("ClearChargingProfile", **fields), status="Accepted")

    def draw(self, *samples, seconds=120, connector=1):
        """A bare number is amperes in each line. Gives the findings so far."""
        sent = samples if isinstance(samples[0], dict) else lines(amps, samples[0])
        for _sample in range(seconds // 10):
            self.meter(self.running[connector], *sent, connector=connector)
        assert Inspector.restore(self.inspector.snapshot()) == self.inspector
        return self.faults()


@pytest.fixture
def talk():
    return Charging()


@pytest.mark.parametrize(
    ("limit", "sent", "is_exceeded"),
    [
        ({}, lines(amps, 6.4), False),
        ({}, lines(amps, 8), True),
        ({}, [amps(16, phase="L1")], True),
        ({}, [amps(18), offered_amps(18), watts(4140), offered_watts(4140), volts(230)], False),
        ({}, [amps(18), offered_amps(18)], False),
        ({}, [amps(16), watts(11040), volts(230)], True),
        ({}, [offered_amps(16)], True),
        ({}, [offered_amps(18), offered_watts(12420), volts(230)], True),
        ({}, [amps(48)], True),
        ({}, [watts(4300)], False),
        ({}, [watts(11, unit="kW")], True),
        ({}, [offered_watts(11040)], True),
        ({}, [watts(30000, location="Inlet"), *lines(amps, 6)], False),
        ({"phases": 1}, [amps(16), watts(3680), volts(230)], True),
        ({"phases": 1}, lines(amps, 6), False),
        ({"value": 0}, [watts(30), amps(0.2)], False),
        ({"value": 0}, [watts(1380)], True),
        ({"value": 4140, "unit": "W"}, [watts(4500)], False),
        ({"value": 4140, "unit": "W"}, lines(watts, 3680), True),
        ({"value": 4140, "unit": "W"}, lines(amps, 16), True),
        ({"value": 4140, "unit": "W"}, [amps(18, phase="L1"), offered_amps(18), volts(230)], False),
        ({"value": 50}, [amps(50), volts(400), watts(20000), offered_watts(150000)], False),
        ({"value": 50}, [watts(38000)], False),
        ({"value": 50}, [amps(100), volts(400), watts(40000)], True),
        ({"value": 20000, "unit": "W"}, [amps(50), volts(400), watts(20000), offered_amps(200)], False),
        ({"value": 20000, "unit": "W"}, [amps(50), volts(750)], True),
    ],
)
def test_a_limit_is_compared_with_the_least_that_the_samples_can_mean(talk, limit, sent, is_exceeded):
    fields = dict(limit)
    talk.limit(fields.pop("value", 6), **fields)
    assert talk.draw(*sent) == EXCEEDED * is_exceeded


def test_a_limit_that_lifts_after_hours_of_steady_samples_is_reported_once_with_both_figures(talk):
    talk.limit(6)
    talk.draw(6, seconds=4000)
    talk.limit(6)
    talk.draw(15.5, seconds=600)
    assert str(talk.only().message) == "Current.Import 15.5/15.5/15.5 A stays above the accepted limit of 6 A."


def test_a_delay_a_ramp_and_a_spike_are_no_excess_but_stopping_short_is(talk):
    talk.limit(6)
    for value in (32, 32, 32, 29, 26, 23, 20, 17, 14, 11, 8, 6, 6, 16, 6):
        assert talk.draw(value, seconds=10) == []
    assert talk.draw(10) == EXCEEDED


@pytest.mark.parametrize("answer", ["Rejected", "NotSupported", None])
def test_a_profile_that_was_not_accepted_sets_no_limit(talk, answer):
    talk.limit(6, answer=answer)
    assert "limit-exceeded" not in talk.draw(16)


def test_a_profile_whose_answer_was_lost_may_have_raised_the_limit(talk):
    talk.limit(6)
    talk.limit(16, id=2, level=1, answer=None)
    talk.reconnect()
    assert talk.draw(16) == []


@pytest.mark.parametrize(
    ("profiles", "allowed"),
    [
        ([(16, {"level": 1}), (6, {})], 16),
        ([(6, {"level": 1}), (32, {})], 6),
        ([(6, {}), (16, {})], 16),
        ([(6, {"level": 3, "id": 7}), (16, {"id": 7})], 16),
        ([(16, {"purpose": OWN}), (6, {"level": 5})], 16),
        ([(32, {"purpose": OWN}), (10, {"purpose": CAP, "connector": 0})], 10),
        ([(6, {}), (32, {"purpose": CAP, "connector": 0})], 6),
        ([(6, {"connector": 0}), (16, {})], 16),
        ([(16, {"connector": 0}), (6, {})], 6),
        ([(16, {"connector": 0}), (6, {"connector": 2})], 16),
    ],
)
def test_the_limit_is_that_of_the_profile_which_prevails(talk, profiles, allowed):
    for id, (limit, fields) in enumerate(profiles):
        talk.limit(limit, **{"id": id} | fields)
    assert talk.draw(allowed) == []
    assert talk.draw(allowed + 6) == EXCEEDED


@pytest.mark.parametrize(
    ("fields", "lifts"),
    [
        ({}, True),
        ({"id": 1}, True),
        ({"id": 2}, False),
        ({"connectorId": 1, "chargingProfilePurpose": DEFAULT, "stackLevel": 0}, True),
        ({"chargingProfilePurpose": OWN}, False),
        ({"stackLevel": 1}, False),
    ],
)
def test_a_limit_lifts_only_with_a_clear_that_matches_it(talk, fields, lifts):
    talk.limit(6)
    talk.clear(**fields)
    assert talk.draw(16) == ([] if lifts else EXCEEDED)


@pytest.mark.parametrize(("purpose", "expected"), [(OWN, []), (DEFAULT, EXCEEDED)])
def test_only_a_default_outlasts_its_transaction(talk, purpose, expected):
    talk.limit(6, purpose=purpose)
    talk.stop(talk.running[1], 1000)
    talk.wait(5)
    talk.running[1] = talk.start()
    assert talk.draw(16) == expected


@pytest.mark.parametrize(
    ("answer", "features", "expected"),
    [("Accepted", "Core,SmartCharging", EXCEEDED), ("Rejected", "Core,SmartCharging", []), ("Accepted", "Core", [])],
)
def test_a_profile_in_a_remote_start_binds_a_charger_with_smart_charging(talk, answer, features, expected):
    talk.configuration(SupportedFeatureProfiles=features)
    id = talk.command("RemoteStartTransaction", connectorId=2, idTag="APP", chargingProfile=profile(6, purpose=OWN))
    talk.reply(id, status=answer)
    talk.running[2] = talk.start(connector=2, tag="APP")
    assert talk.draw(16, connector=2) == expected


def later(talk, seconds):
    return talk.now + timedelta(seconds=seconds)


@pytest.mark.parametrize(
    "begins_in_five_minutes",
    [
        lambda talk: talk.limit(32, (300, 6)),
        lambda talk: talk.limit(6, validFrom=later(talk, 300)),
        lambda talk: talk.limit(6, kind="Absolute", schedule={"startSchedule": later(talk, 300)}),
        lambda talk: (talk.limit(6), talk.limit(32, id=2, level=1, schedule={"duration": 300})),
        lambda talk: (talk.limit(6), talk.limit(32, id=2, level=1, validTo=later(talk, 300))),
        lambda talk: talk.limit(
            6, (3600, 32), kind="Recurring", recurrencyKind="Daily", schedule={"startSchedule": later(talk, -86_100)}
        ),
    ],
)
def test_a_schedule_binds_from_its_time_even_if_the_samples_stay_the_same(talk, begins_in_five_minutes):
    begins_in_five_minutes(talk)
    assert talk.draw(16, seconds=330) == []
    assert talk.draw(16, seconds=60) == EXCEEDED


def test_a_relative_schedule_may_count_from_its_arrival_or_from_the_start(talk):
    talk.wait(600)
    talk.limit(16, (300, 6))
    assert talk.draw(16, seconds=300) == []
    assert talk.draw(16) == EXCEEDED


def test_samples_that_were_queued_before_the_limit_are_not_held_to_it(talk):
    began = talk.now
    talk.wait(3600)
    talk.limit(6)
    for minute in range(50):
        talk.meter(talk.running[1], *lines(amps, 32), after=2, at=began + timedelta(minutes=minute))
    assert talk.faults() == []


def test_a_slow_clock_hides_no_excess(talk):
    talk.limit(6)
    for _sample in range(12):
        talk.meter(talk.running[1], *lines(amps, 32), at=later(talk, -200))
    assert talk.faults() == EXCEEDED


def test_a_limit_that_is_raised_between_two_samples_starts_the_count_again(talk):
    for _round in range(3):
        talk.limit(6)
        talk.meter(talk.running[1], *lines(amps, 16), after=2)
        talk.limit(16)
        talk.wait(58)
    assert talk.faults() == []


@pytest.mark.parametrize("kind", ["Relative", "Absolute"])
def test_sending_the_limit_again_and_again_does_not(talk, kind):
    for _round in range(8):
        talk.limit(6, kind=kind, schedule={"startSchedule": talk.now} if kind == "Absolute" else {})
        talk.draw(16, seconds=10)
    assert talk.faults() == EXCEEDED


@pytest.mark.parametrize(("each", "expected"), [(5500, []), (11000, EXCEEDED)])
def test_the_cap_is_for_all_connectors_together(talk, each, expected):
    talk.running[2] = talk.start(connector=2)
    talk.limit(11000, unit="W", purpose=CAP, connector=0)
    for _round in range(15):
        for connector in (1, 2):
            talk.meter(talk.running[connector], watts(each), connector=connector, after=5)
    assert talk.faults() == expected


def test_the_offer_of_an_idle_connector_is_not_judged(talk):
    talk.limit(6, connector=0)
    for _sample in range(12):
        talk.meter(None, sample(0), offered_amps(32), watts(0), connector=2)
    assert talk.faults() == []


def test_past_the_most_profiles_nothing_is_judged_until_all_are_cleared(talk):
    for level in range(3 * MAX_PROFILES, 0, -1):
        talk.limit(*((second, 6 if level < 90 else 32) for second in range(200)), id=level, level=level)
    assert talk.draw(16) == []
    assert len(talk.inspector.snapshot()) < 100_000
    talk.clear()
    talk.limit(6)
    assert talk.draw(16) == EXCEEDED
