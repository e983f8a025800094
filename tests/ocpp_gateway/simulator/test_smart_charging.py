from datetime import timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ocpp_gateway.simulator.central import START, Central, profile


def install(central, connector, fields):
    return central.status_of("SetChargingProfile", connectorId=connector, csChargingProfiles=fields)


def composite(central, connector=1, duration=3600, **request):
    schedule = central.call("GetCompositeSchedule", connectorId=connector, duration=duration, **request)
    return {each["startPeriod"]: each["limit"] for each in schedule["chargingSchedule"]["chargingSchedulePeriod"]}


def test_each_kind_of_profile_overrules_the_one_before():
    central = Central()
    central.charge()
    offers = [central.offer()]
    for connector, fields in [
        (0, profile(8, level=1, id=1)),
        (0, profile(7, level=0, id=2)),
        (1, profile(10, id=3)),
        (1, profile(20, "TxProfile", id=4)),
        (0, profile(9660, "ChargePointMaxProfile", id=5, unit="W")),
    ]:
        assert install(central, connector, fields) == "Accepted"
        offers.append(central.offer())
    assert offers == [32, 8, 8, 10, 20, 14]


def test_a_tx_profile_needs_its_transaction_and_ends_with_it():
    central = Central()
    assert install(central, 1, profile(10, "TxProfile")) == "Rejected"
    transaction = central.charge()
    assert install(central, 1, profile(10, "TxProfile", transactionId=transaction + 1)) == "Rejected"
    assert install(central, 1, profile(10, "TxProfile", transactionId=transaction)) == "Accepted"
    central.plug("A")
    central.charge()
    assert central.offer() == 32


def test_a_limit_under_six_amperes_suspends_charging():
    central = Central()
    central.charge(chargingProfile=profile(5.9, "TxProfile"))
    assert (central.offer(), central.statuses()[-1]) == (0, "SuspendedEVSE")


def test_two_cars_share_the_cap():
    central = Central(connectors=2)
    install(central, 0, profile(30, "ChargePointMaxProfile"))
    central.charge(1)
    central.charge(2)
    assert (central.offer(1), central.offer(2)) == (15, 15)
    install(central, 2, profile(8, id=2))
    assert (central.offer(1), central.offer(2)) == (22, 8)
    assert composite(central, 0) == {0: 30}


def test_clearing_takes_the_profiles_that_match_every_field():
    central = Central()
    install(central, 0, profile(10, id=1))
    install(central, 1, profile(8, id=2))
    assert central.status_of("ClearChargingProfile", connectorId=1, stackLevel=1) == "Unknown"
    assert central.status_of("ClearChargingProfile", connectorId=1) == "Accepted"
    assert composite(central) == {0: 10}
    assert central.status_of("ClearChargingProfile") == "Accepted"
    assert composite(central, chargingRateUnit="W") == {0: 22080}


def test_a_daily_profile_falls_back_to_the_level_below_between_its_turns():
    central = Central()
    window = {"startSchedule": (START - timedelta(days=3, minutes=-10)).isoformat(), "duration": 600}
    install(central, 0, profile(16, id=1))
    install(
        central, 0, profile({0: 6, 300: 8}, id=2, level=1, kind="Recurring", recurrencyKind="Daily", schedule=window)
    )
    assert composite(central, duration=87100) == {0: 16, 600: 6, 900: 8, 1200: 16, 87000: 6}


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                [(0, "TxDefaultProfile"), (1, "TxDefaultProfile"), (1, "TxProfile"), (0, "ChargePointMaxProfile")]
            ),
            st.integers(0, 2),
            st.dictionaries(st.integers(1, 50), st.integers(6, 40), max_size=2),
            st.integers(-20, 20),
            st.integers(1, 60),
        ),
        max_size=5,
    )
)
def test_the_composite_schedule_foretells_the_offer(drawn):
    central = Central()
    central.charge()
    for number, ((connector, purpose), level, periods, start, duration) in enumerate(drawn):
        window = {"startSchedule": (central.now + timedelta(seconds=start)).isoformat(), "duration": duration}
        limits = {0: 12, **dict(sorted(periods.items()))}
        install(central, connector, profile(limits, purpose, level=level, id=number, kind="Absolute", schedule=window))
    foretold = composite(central, duration=90)
    for second in range(90):
        assert central.offer() == foretold[max(start for start in foretold if start <= second)]
        central.wait(1)
