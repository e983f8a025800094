"""Transactions and meter values."""

from datetime import timedelta

import pytest

from ocpp_gateway.protocol.steering import NextTransactionId, Refuse
from tests.ocpp_gateway.protocol.conversation import Conversation, sample, watts

PHASES = ("L1", "L2", "L3")


@pytest.fixture
def talk():
    return Conversation().booted()


@pytest.mark.parametrize("received", [0, 1, 65535])
def test_a_wrong_transaction_id_is_reported_with_the_right_one(talk, received):
    talk.steer(NextTransactionId(2147483647))
    talk.start()
    assert talk.meter(received, 1000) == talk.stop(received) == {}
    values = {"issued": 2147483647, "received": str(received)}
    assert [(found.rule, found.values) for found in talk.findings] == [("transaction-id-wrong", values)] * 2


def test_minus_one_is_legal_if_the_start_was_never_confirmed(talk):
    talk.stop(-1)
    talk.steer(Refuse("StartTransaction"))
    talk.call("StartTransaction", connectorId=1, idTag="A", meterStart=0, timestamp=talk.now)
    talk.meter(-1, 10)
    assert (talk.stop(-1), talk.rules(), talk.state.open_transaction(1)) == ({}, [], None)


def test_minus_one_is_legal_if_the_confirmation_may_have_been_lost(talk):
    talk.start()
    talk.reconnect()
    talk.stop(-1)
    talk.wait(5)
    talk.start(meter=2000)
    assert talk.rules() == []


def test_minus_one_after_a_confirmed_start_is_a_lost_id(talk):
    talk.meter(talk.start(), 1000)
    talk.reconnect()
    talk.stop(-1)
    assert talk.rules() == ["transaction-id-lost"]


def test_backlog_is_acknowledged_and_only_noted(talk):
    last_week = talk.now - timedelta(days=7)
    running = talk.start()
    assert talk.meter(77, 5, at=last_week) == talk.stop(77, 6, timestamp=last_week) == {}
    talk.meter(running, 1010)
    assert talk.rules() == ["backlog", "transaction-unknown"] * 2


def test_a_transaction_from_before_the_record_may_stop_beside_one_of_ours(talk):
    talk.status("Charging", connector=2)
    talk.start()
    talk.stop(77)
    assert talk.faults() == []


def test_a_transaction_stays_on_its_connector(talk):
    talk.meter(talk.start(), 1000, connector=2)
    assert talk.rules() == ["transaction-on-other-connector"]


def test_repeating_a_confirmed_start_or_stop_is_a_warning_unless_the_link_broke(talk):
    for send in (talk.start, lambda: talk.stop(1001)):
        first = send()
        talk.reconnect()
        assert send() == send() == first
    assert talk.rules() == ["start-repeated", "stop-repeated"]


def test_retries_of_a_stop_that_we_refuse_are_no_finding(talk):
    transaction, stopped = talk.start(), talk.now
    talk.steer(Refuse("StopTransaction"), seconds=3000)
    for attempt in range(10):
        talk.wait(60 * attempt)
        talk.stop(transaction, timestamp=stopped)
    talk.start(meter=2000)
    assert talk.rules() == []


def test_a_transaction_must_be_stopped_before_the_next(talk):
    talk.start()
    talk.start(meter=1500)
    assert talk.rules() == ["transaction-not-stopped"]


def test_a_transactions_times_are_in_order(talk):
    transaction = talk.start()
    talk.stop(transaction, timestamp=talk.now - timedelta(minutes=2))
    talk.meter(transaction, sample(2000, context="Transaction.End"))
    talk.meter(transaction, 2000)
    assert talk.rules() == ["stop-before-start", "sample-after-stop"]


@pytest.mark.parametrize(
    "labels",
    [{}, {"phase": "L2"}, {"location": "Inlet"}, {"measurand": "Energy.Reactive.Export.Register"}, {"unit": "kWh"}],
)
def test_any_register_that_falls_is_reported_once_with_both_readings(talk, labels):
    transaction = talk.start()
    for value in (5000, 0, 5100):
        talk.meter(transaction, sample(value, **labels))
    scale = "000" if "unit" in labels else ""
    assert (talk.only().rule, talk.only().values["before"], talk.only().values["after"]) == (
        "register-falls",
        f"5000{scale}",
        "0",
    )


def test_registers_are_compared_by_connector_measurand_phase_and_location(talk):
    first, second = talk.start(meter=9000), talk.start(connector=2, meter=10)
    export = {"measurand": "Energy.Active.Export.Register"}
    for step in range(3):
        phases = [sample(3000 - number + step, phase=phase) for number, phase in enumerate(PHASES)]
        talk.meter(first, 9000 + step, *phases, sample(50, location="Inlet"), sample(0, **export))
        talk.meter(second, 10 + step, connector=2)
    assert talk.rules() == []


def test_a_repeated_opening_sample_is_no_fall(talk):
    transaction = talk.start()
    opening = sample(1000, context="Transaction.Begin")
    talk.meter(transaction, opening)
    talk.meter(transaction, 1050, opening)
    talk.meter(transaction, opening, 1060)
    talk.meter(transaction, opening)
    assert talk.rules() == ["opening-sample-repeated"] * 2


def test_retried_aligned_and_recapitulated_samples_are_no_fall(talk):
    transaction, began = talk.start(), talk.now
    talk.meter(transaction, 1100)
    talk.meter(transaction, 1200)
    talk.meter(transaction, 1100, at=began + timedelta(seconds=10))
    talk.meter(transaction, sample(1300, context="Sample.Clock"), at=began)
    groups = [(0, sample(1300, context="Sample.Clock")), (10, sample(1100)), (20, sample(1200))]
    data = [{"timestamp": began + timedelta(seconds=after), "sampledValue": [sent]} for after, sent in groups]
    talk.stop(transaction, 1300, transactionData=data)
    assert talk.rules() == []


def test_a_register_may_not_fall_within_transaction_data(talk):
    data = [{"timestamp": talk.now + timedelta(seconds=at), "sampledValue": [sample(1500 - at)]} for at in (0, 10)]
    talk.stop(talk.start(), transactionData=data)
    assert talk.only()[::2] == ("register-falls", "transactionData[1].sampledValue[0].value", "StopTransaction")


def test_restarting_the_register_for_a_transaction_is_only_a_warning(talk):
    talk.stop(talk.start())
    talk.stop(talk.start(meter=0), 500)
    talk.meter(talk.start(meter=500), 3)
    assert talk.rules() == ["register-rebased"] * 2


@pytest.mark.parametrize(
    ("last", "stop", "is_low"),
    [
        (None, 999, True),
        (sample(1500), 1400, True),
        (sample("1500.9"), 1500, False),
        (sample("1.5", unit="kWh"), 1450, False),
        (sample("1.500", unit="kWh"), 1450, True),
    ],
)
def test_meter_stop_is_at_least_the_start_and_the_last_sample_but_for_rounding(talk, last, stop, is_low):
    transaction = talk.start()
    if last:
        talk.meter(transaction, last)
    talk.stop(transaction, stop)
    assert talk.rules() == ["meter-stop-too-low"] * is_low


@pytest.mark.parametrize(
    ("samples_at", "agrees"),
    [
        (lambda wh: [wh, watts(7200)], True),
        (lambda wh: [sample(wh / 1000, unit="kWh"), watts(7.2, unit="kW")], True),
        (lambda wh: [wh // 1000 * 1000, watts(7200)], True),
        (lambda wh: [wh, *(watts(2400, phase=phase) for phase in PHASES)], True),
        (lambda wh: [wh / 1000, watts(7200)], False),
        (lambda wh: [sample(wh, unit="kWh"), watts(7200)], False),
        (lambda wh: [wh, watts(7.2)], False),
        (lambda wh: [0, watts(7200)], False),
    ],
)
def test_energy_must_agree_roughly_with_power(talk, samples_at, agrees):
    transaction = talk.start(meter=0)
    for minute in range(1, 40):
        talk.meter(transaction, *samples_at(120 * minute), after=60)
    assert set(talk.rules()) == (set() if agrees else {"energy-disagrees-with-power"})


def test_a_pause_between_two_samples_is_no_disagreement(talk):
    transaction = talk.start()
    talk.meter(transaction, 1000, watts(7200))
    talk.status("SuspendedEV")
    talk.meter(transaction, 1005, watts(7200), after=1800)
    assert talk.rules() == []


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        *[(sample(value), ["sample-not-number"]) for value in ("", "NaN", "1,5", "12 Wh", "0x10", "๑")],
        (sample("0a1b", format="SignedData"), []),
        (sample("1e3", format="Raw"), []),
        (sample(230, measurand="Voltage", unit="Wh"), ["unit-does-not-fit"]),
        (sample(101, measurand="SoC"), ["number-implausible"]),
        (sample(-1), ["number-implausible"]),
    ],
)
def test_a_raw_sample_is_a_number_in_a_fitting_unit(talk, sent, expected):
    talk.meter(None, sent)
    assert talk.rules() == expected


def test_a_sample_sent_as_a_json_number_is_still_used(talk):
    transaction = talk.start()
    talk.meter(transaction, {"value": 1234.5})
    talk.meter(transaction, 1100)
    assert talk.rules() == ["wrong-type", "register-falls"]


@pytest.mark.parametrize("context", ["Trigger", "Sample.Clock"])
def test_a_fresh_reading_that_overtakes_a_queued_stop_is_not_held_against_it(talk, context):
    transaction = talk.start()
    talk.wait(60)
    stopped_at = talk.now
    talk.reconnect()
    talk.meter(None, sample(9000, context=context), after=120)  # Another car has charged in the meantime.
    talk.stop(transaction, meter=2000, timestamp=stopped_at)
    assert talk.faults() == []


def test_a_transaction_that_took_no_time_may_be_followed_by_its_like(talk):
    first = talk.start()
    talk.stop(first, meter=1000)
    second = talk.start()
    assert (talk.start(), talk.faults()) == (second, ["start-repeated"])
    talk.stop(second, meter=1000)
    assert (second, talk.faults()) == (first + 1, ["start-repeated"])
