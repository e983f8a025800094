"""Registration, statuses, clocks, configuration and schedules."""

from datetime import timedelta

import pytest

from ocpp_gateway.protocol.inspector import POWER_CUT
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.steering import AnswerBoot, Refuse
from tests.ocpp_gateway.protocol.conversation import Conversation


@pytest.fixture
def talk():
    return Conversation().booted()


def held(status):
    talk = Conversation()
    talk.connect()
    talk.steer(AnswerBoot(status, 60, times=1))
    talk.boot()
    return talk


def test_a_reconnect_needs_no_boot(talk):
    talk.reconnect()
    talk.status("Preparing")
    assert talk.rules() == []


def test_a_charger_never_seen_to_boot_is_answered_with_one_note():
    talk = Conversation()
    assert talk.status("Available") == talk.status("Preparing") == {}
    assert talk.rules() == ["boot-not-seen"]


@pytest.mark.parametrize("how", ["reset", "power cut"])
def test_after_a_known_restart_the_boot_comes_first(talk, how):
    if how == "reset":
        talk.reply(talk.command("Reset", type="Soft"), status="Accepted")
    else:
        talk.event(Kind.BENCH, event=POWER_CUT)
    talk.status("Unavailable")
    talk.reconnect()
    talk.status("Available")
    talk.boot()
    talk.status("Available")
    assert talk.rules() == ["call-before-boot"]


def test_a_reconnect_after_our_outage_is_not_taken_for_the_restart(talk):
    talk.reply(talk.command("Reset", type="Soft"), status="Accepted")
    talk.reconnect("lab")
    talk.status("Unavailable")
    assert talk.rules() == []


def test_a_pending_charger_sends_only_what_is_triggered():
    talk = held("Pending")
    talk.reply(talk.command("TriggerMessage", requestedMessage="StatusNotification"), status="Accepted")
    talk.status("Available")
    talk.call("Heartbeat")
    assert (talk.only().rule, talk.only().action) == ("call-while-pending", "Heartbeat")


def test_a_rejected_charger_stays_silent_even_on_a_new_connection():
    talk = held("Rejected")
    talk.reconnect()
    talk.call("Heartbeat")
    assert talk.rules() == ["call-while-rejected"]


@pytest.mark.parametrize(
    ("status", "seconds", "expected"),
    [("Pending", 10, ["boot-too-early"]), ("Rejected", 10, ["call-while-rejected"]), ("Rejected", 59, [])],
)
def test_the_next_boot_waits_for_the_interval(status, seconds, expected):
    talk = held(status)
    talk.wait(seconds)
    talk.boot()
    assert talk.rules() == expected


def test_a_triggered_boot_need_not_wait():
    talk = held("Pending")
    talk.reply(talk.command("TriggerMessage", requestedMessage="BootNotification"), status="Accepted")
    talk.boot()
    assert talk.rules() == []


def test_a_boot_loop_and_the_calls_it_ignores_are_separate_warnings():
    talk = Conversation()
    talk.connect()
    talk.command("ClearCache")
    for _ in range(2):
        talk.boot()
        talk.wait(40)
    assert sorted(talk.faults()) == ["boot-repeated", "call-unanswered"]


def test_a_boot_after_a_reset_a_reconnect_or_our_refusal_is_no_repeat(talk):
    talk.reply(talk.command("Reset", type="Hard"), status="Accepted")
    talk.boot()
    talk.reconnect()
    talk.steer(Refuse("BootNotification", times=1))
    talk.boot()
    talk.boot()
    assert talk.rules() == []


def test_an_accepted_boot_is_followed_by_statuses():
    talk = Conversation()
    talk.boot()
    talk.status("Available")
    talk.wait(300)
    talk.call("Heartbeat")
    assert talk.only()[:4] == ("status-missing-after-boot", 1, "", {"connector": 0})


@pytest.mark.parametrize(
    ("status", "connector", "error", "rule"),
    [
        ("Charging", 0, "NoError", "connector-zero-status"),
        ("Faulted", 1, "NoError", "faulted-without-error"),
        ("Faulted", 1, "EVCommunicationError", "error-code-with-wrong-status"),
        ("Finishing", 1, "NoError", "status-jump"),
        ("Available", 2**40, "NoError", "number-implausible"),
    ],
)
def test_an_odd_status_is_named(talk, status, connector, error, rule):
    talk.status(status, connector, error)
    assert talk.rules() == [rule]


def test_a_connector_beyond_the_chargers_own_count_is_an_error(talk):
    talk.configuration(NumberOfConnectors="2")
    talk.status("Available", 2)
    talk.status("Available", 3)
    assert talk.rules() == ["connector-unknown"]


@pytest.mark.parametrize("meter", [-1, 2**32, 10**30])
def test_a_wild_number_is_no_schema_error(talk, meter):
    talk.send(
        [
            2,
            "a",
            "StartTransaction",
            {"connectorId": 1, "idTag": "A", "meterStart": meter, "timestamp": "2026-03-02T04:00:00Z"},
        ]
    )
    assert talk.rules() == ["number-implausible"]


@pytest.mark.parametrize(("ahead", "expected"), [(60, []), (61, ["timestamp-in-future"]), (-86400, [])])
def test_a_timestamp_may_be_a_minute_ahead_and_any_time_behind(talk, ahead, expected):
    talk.status("Preparing", timestamp=talk.now + timedelta(seconds=ahead))
    assert talk.rules() == expected


@pytest.mark.parametrize("unset", ["1970-01-01T00:00:01Z", "2000-01-01T00:10:00Z", "0001-01-01T00:00:00Z"])
def test_an_unset_clock_is_a_warning_in_any_message(talk, unset):
    talk.status("Preparing", timestamp=unset)
    talk.start(timestamp=unset)
    talk.meter(None, 1000, at=unset)
    talk.call("SecurityEventNotification", type="StartupOfTheDevice", timestamp=unset)
    assert talk.rules() == ["clock-not-set"] * 4


def test_the_answer_to_get_configuration_is_checked(talk):
    talk.reply(talk.command("GetConfiguration"))
    talk.configuration(GetConfigurationMaxKeys="5", LocalPreAuthorize="yes", BlinkRepeat="", Vendor="x")
    asked = ["ResetRetries", "LightIntensity", "Vendor", "AuthorizationKey"]
    talk.reply(talk.command("GetConfiguration", key=asked), unknownKey=["resetretries", "LightIntensity"])
    assert [(finding.rule, finding.values.get("key")) for finding in talk.findings] == [
        ("configuration-empty", None),
        ("key-value-wrong-type", "LocalPreAuthorize"),
        ("required-key-unknown", "resetretries"),
        ("key-not-answered", "Vendor"),
    ]


def test_a_bad_value_that_we_wrote_is_not_held_against_the_charger(talk):
    talk.reply(talk.command("ChangeConfiguration", key="ResetRetries", value="many"), status="Accepted")
    talk.configuration(ResetRetries="many")
    assert talk.rules() == []


@pytest.mark.parametrize(
    ("starts", "more", "expected"),
    [
        ([0, 60], {}, []),
        ([0], {"startSchedule": "2026-03-02T04:00:00Z"}, ["schedule-has-start"]),
        ([5], {}, ["schedule-not-from-zero"]),
        ([0, 60, 30], {}, ["schedule-out-of-order"]),
        (None, {}, ["schedule-missing"]),
    ],
)
def test_a_composite_schedule_is_checked(talk, starts, more, expected):
    periods = [{"startPeriod": start, "limit": 6.1} for start in starts or ()]
    schedule = (
        {"chargingSchedule": {"chargingRateUnit": "A", "chargingSchedulePeriod": periods} | more} if starts else {}
    )
    asked = talk.command("GetCompositeSchedule", connectorId=1, duration=600)
    talk.reply(asked, status="Accepted", scheduleStart=talk.now, **schedule)
    assert talk.rules() == expected


@pytest.mark.parametrize(
    ("start", "rule"), [("1970-01-01T00:00:09Z", "clock-not-set"), ("2026-03-02T11:00:00Z", "timestamp-in-future")]
)
def test_the_clock_is_judged_in_a_reply_too(talk, start, rule):
    schedule = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 6}]}
    asked = talk.command("GetCompositeSchedule", connectorId=1, duration=60)
    talk.reply(asked, status="Accepted", scheduleStart=start, chargingSchedule=schedule)
    assert (talk.only().rule, talk.only().path) == (rule, "scheduleStart")


@pytest.mark.parametrize(("answered", "rules"), [(99, []), (98, ["connector-unknown"])])
def test_a_reply_may_repeat_the_odd_connector_that_we_asked_about(talk, answered, rules):
    talk.configuration(NumberOfConnectors="1")
    asked = talk.command("GetCompositeSchedule", connectorId=99, duration=60)
    talk.reply(asked, status="Rejected", connectorId=answered)
    assert talk.rules() == rules


def test_a_key_that_the_errata_made_optional_may_be_unknown():
    talk = Conversation().booted()
    key = "StopTransactionOnEVSideDisconnect"
    talk.reply(talk.command("GetConfiguration", key=[key]), unknownKey=[key])
    assert talk.rules() == []
