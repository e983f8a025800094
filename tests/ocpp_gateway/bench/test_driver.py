from ocpp_gateway.bench.driver import driver_view

ENERGY, POWER = "Energy.Active.Import.Register", "Power.Active.Import"


def sampled(connector, *values):
    return {
        "connectorId": connector,
        "meterValue": [{"timestamp": "2026-03-02T04:00:00Z", "sampledValue": list(values)}],
    }


def test_it_shows_the_latest_totals_of_its_own_connector():
    messages = [
        sampled(
            1,
            {"value": "1.5", "unit": "kWh"},
            *({"value": "700", "measurand": POWER, "phase": f"L{n}"} for n in (1, 2, 3)),
        ),
        sampled(1, {"value": "1600"}, {"value": "1000", "context": "Transaction.Begin"}),
        sampled(2, {"value": "9999"}),
    ]
    view = driver_view(1, online=True, status="Charging", transaction_id=7, meter_start=1000, meter_values=messages)
    assert (view.values, view.charged_wh) == ({ENERGY: 1600, POWER: 2100}, 600)
    assert (view.start, view.stop.payload) == (None, {"transactionId": 7})


def test_start_is_offered_only_where_it_could_work():
    assert driver_view(2, online=True, status="Preparing", transaction_id=None).start.payload["connectorId"] == 2
    assert driver_view(1, online=True, status="Faulted", transaction_id=None).start is None
    assert driver_view(1, online=False, status="Preparing", transaction_id=None).start is None
