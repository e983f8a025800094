"""How much of an energy register may be rounding."""

import pytest

from ocpp_gateway.bench.messages import Message, Transaction
from ocpp_gateway.plans.steps.readings import is_true_register
from ocpp_gateway.plans.virtual import START
from tests.ocpp_gateway.protocol.conversation import sample


@pytest.mark.parametrize(
    ("sent", "is_true"),
    [
        ([sample(126, unit="kWh")], True),
        ([sample("126.0", unit="kWh")], False),
        ([sample(126_000)], False),
        ([sample(42, unit="kWh", phase=phase) for phase in ("L1", "L2", "L3")], True),
        ([sample(900_000, location="Inlet"), sample(126, unit="kWh")], True),
        ([sample(900, unit="kWh", location="Inlet"), sample(126_000)], False),
    ],
)
def test_a_register_may_exceed_the_stop_only_by_the_rounding_of_its_own_samples(sent, is_true):
    start = Message(1, START, "StartTransaction", {"meterStart": 125_000})
    stop = Message(2, START, "StopTransaction", {"meterStop": 125_600, "transactionData": [{"sampledValue": sent}]})
    assert is_true_register(Transaction(start), stop, stop.readings[0]) is is_true
