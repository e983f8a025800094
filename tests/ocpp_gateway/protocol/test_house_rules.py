import pytest

from ocpp_gateway.protocol.catalogue import Layer
from ocpp_gateway.protocol.inspector import inspect
from ocpp_gateway.protocol.journal import Kind
from tests.ocpp_gateway.protocol.conversation import Conversation, sample

KEYS = {"SendLocalListMaxLength": "0", "ReserveConnectorZeroSupported": "false", "WebSocketPingInterval": "45"}


def boot(talk):
    talk.boot(chargePointSerialNumber="1", firmwareVersion="1")
    for connector in (0, 1):
        talk.status("Available", connector, timestamp=talk.now)


def charging(talk):
    transaction = talk.start()
    talk.status("Charging", timestamp=talk.now)
    return transaction


def unfinished(talk, reason="Remote"):
    talk.stop(charging(talk), reason=reason)
    talk.status("Available", timestamp=talk.now)


def power_cut(talk, reason="Other"):
    transaction = charging(talk)
    talk.reconnect()
    boot(talk)
    talk.stop(transaction, reason=reason)


def silence(talk, pings):
    for _ in range(20 if pings else 4):
        talk.wait(45)
        if pings:
            talk.event(Kind.PING, dir="in")
    talk.call("Heartbeat")


@pytest.fixture
def talk():
    talk = Conversation("pea-volta")
    talk.connect()
    boot(talk)
    talk.configuration(**KEYS)
    talk.wait(20)
    return talk


@pytest.mark.parametrize(
    ("deviate", "rule"),
    [
        (lambda talk: talk.status("Preparing", timestamp="2026-03-02T04:00:00Z"), "house-timestamp-format"),
        (lambda talk: talk.boot(firmwareVersion="1"), "house-boot-field"),
        (lambda talk: talk.status("Preparing"), "house-status-timestamp"),
        (lambda talk: talk.meter(None, sample(1, context="Sample.Periodic")), "house-sample-location"),
        (lambda talk: talk.meter(None, sample(1, location="Outlet")), "house-sample-context"),
        (lambda talk: talk.configuration(SendLocalListMaxLength="0"), "house-key-missing"),
        (lambda talk: silence(talk, pings=True), "house-heartbeat-missing"),
        (lambda talk: silence(talk, pings=False), "house-ping-missing"),
        (unfinished, "house-finishing-skipped"),
        (power_cut, "house-power-loss-reason"),
    ],
)
def test_a_house_rule_applies_only_under_its_plan(talk, deviate, rule):
    deviate(talk)
    assert (talk.only().rule, talk.only().layer) == (rule, Layer.HOUSE)
    assert list(inspect(talk.entries)) == list(inspect(talk.entries, "wallbox")) == []


def test_heartbeats_that_we_turned_off_are_not_missed(talk):
    talk.reply(talk.command("ChangeConfiguration", key="HeartbeatInterval", value="0"), status="Accepted")
    silence(talk, pings=True)
    assert talk.rules() == []


@pytest.mark.parametrize(("act", "reason"), [(unfinished, "EVDisconnected"), (power_cut, "PowerLoss")])
def test_a_charger_that_meets_the_plan_has_no_finding(talk, act, reason):
    act(talk, reason)
    assert talk.rules() == []
