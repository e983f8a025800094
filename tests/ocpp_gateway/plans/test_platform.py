"""The app's checks through a platform, in virtual time."""

import json
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from itertools import count

import pytest

from ocpp_gateway.bench import simulated_operator
from ocpp_gateway.bench.events import Asking, Event, RunStart
from ocpp_gateway.bench.platform import Relaying
from ocpp_gateway.bench.terms import Features
from ocpp_gateway.plans.virtual import START, features_of, play
from ocpp_gateway.protocol.inspector import syntax_errors
from ocpp_gateway.protocol.journal import Entry, Kind, encode_details
from ocpp_gateway.simulator import patches
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.habits import HABITS
from tests.ocpp_gateway.plans.disturbed import DISTURBANCES
from tests.ocpp_gateway.plans.platforms import (
    APP_ITEMS,
    FOR_EVER,
    TERMS,
    TROUBLES,
    TroubledLink,
    answering,
    at,
    on_platform,
    sending,
    visit,
)
from tests.ocpp_gateway.plans.runs import PEA, check, commands, events, not_passed, replayed, why_retaken


@cache
def undisturbed():
    return on_platform()[0]


def verdicts(simulation):
    return {outcome.id: str(outcome.verdict) for outcome in simulation.outcomes}


def said(outcome, id):
    return check(outcome, id).rendered()


def tells_of_a_transaction(simulation):
    return any(one.id == "left-running" for each in simulation.outcomes for one in each.checks)


def assert_back_with_the_lab(link):
    link.run_for(10)
    assert (link.state.platform, link.state.connected, link.state.was_relayed(link.state.position)) == ("", True, False)


@pytest.mark.parametrize(
    ("terms", "rig"), [(TERMS, False), (PEA.terms(platform="Volta", features=Features(dc=True, connectors=2)), True)]
)
def test_one_visit_with_a_boot_serves_every_item_and_replays(terms, rig):
    simulation, link = on_platform(terms=terms, rig=rig)
    assert not_passed(simulation) == []
    assert [each.details["platform"] for each in simulation.entries if each.kind is Kind.RELAY] == ["Volta", ""]
    opened = next(each.position for each in simulation.entries if each.kind is Kind.PLATFORM)
    assert next(each for each in simulation.entries[opened:] if each.kind is Kind.IN).frame.action == "BootNotification"
    assert all(
        payload["idTag"] != "GRIDCERT-DRIVER" for payload in commands(simulation.entries, "RemoteStartTransaction")
    )
    assert "7000001" in said(simulation["PEA-06"], "app")["observed"]
    assert "7000001" in said(simulation["PEA-25"], "platform-id")["expected"]
    assert "The relay reached Volta over ws" in said(simulation["PEA-22"], "wss")["notes"][0]
    assert check(simulation["PEA-09"], "app").attested_by == check(simulation["PEA-14"], "app").attested_by != ""
    assert replayed(simulation.entries, terms) == simulation.outcomes
    assert link.station.sessions == {}
    assert_back_with_the_lab(link)


def test_the_operator_is_asked_only_for_what_the_run_judges():
    simulation, _link = on_platform(["PEA-05"])
    assert [each.details["step"]["fields"]["action"] for each in events(simulation.entries, Event.PROMPT)] == [
        "RemoteStartTransaction",
        "RemoteStopTransaction",
    ]
    assert on_platform(["PEA-20"])[1].state.relays == []


@pytest.mark.parametrize(
    ("fault", "failing"),
    [
        ("ignores-remote-stop", {"PEA-06/app", "PEA-10/app"}),
        ("ignores-remote-start", {"PEA-05/app", "PEA-08/app"}),
        ("truncates-transaction-id", {"PEA-25/platform-id"}),
    ],
)
def test_a_charger_that_does_not_follow_the_platform_fails(fault, failing):
    simulation, link = on_platform(faults=[fault])
    failed = {f"{each.id}/{one.id}" for each in simulation.outcomes for one in each.checks if one.verdict == "fail"}
    assert failed >= failing
    assert "error" not in verdicts(simulation).values()
    assert_back_with_the_lab(link)


def test_item_24_quotes_the_platforms_refusal_of_a_timestamp():
    simulation, link = on_platform(faults=["whole-seconds"])
    refusal = said(simulation["PEA-24"], "platform")
    assert (refusal["verdict"], "CALLERROR PropertyConstraintViolation" in refusal["observed"]) == ("fail", True)
    assert "error" not in verdicts(simulation).values()
    assert_back_with_the_lab(link)


@pytest.mark.parametrize(
    ("item", "shown", "verdict"),
    [("PEA-09", {"status": "Faulted"}, "fail"), ("PEA-14", {"kw": 2.2}, "fail"), ("PEA-14", {"kw": None}, "pass")],
)
def test_what_the_app_shows_is_judged(item, shown, verdict):
    def prepare(link):
        view = link.station.view
        link.station.view = lambda connector: replace(view(connector), **shown)

    assert check(on_platform([item], prepare)[0][item], "app").verdict == verdict


def test_a_reading_without_a_screenshot_is_incomplete(monkeypatch):
    use_app = simulated_operator.use_app
    monkeypatch.setattr(simulated_operator, "use_app", lambda app, prompt: (use_app(app, prompt)[0], b""))
    simulation, _link = on_platform(["PEA-09", "PEA-14"])
    assert [check(each, "app").verdict for each in simulation.outcomes] == ["incomplete"] * 2
    assert Asking.FILE in {each.details["asking"] for each in events(simulation.entries, Event.PROMPT)}


def test_without_an_operator_the_apps_checks_are_incomplete():
    simulation, link = on_platform(attended=False)
    assert {verdicts(simulation)[id] for id in APP_ITEMS} == {"incomplete"}
    assert_back_with_the_lab(link)


def setting(**fields):
    return lambda payload: payload | fields


def in_commands(action, change):
    return sending(lambda frame: [*frame[:3], change(frame[3])] if frame[2] == action else frame)


def ahead(answer):
    return answer | {"currentTime": answer["currentTime"].replace("T02:", "T09:")}


@pytest.mark.parametrize(
    ("prepare", "cause"),
    [
        (lambda link: link.kill(FOR_EVER), "cannot be reached"),
        (lambda link: setattr(link, "delay", 12), "kept the charger waiting"),
        (answering("StartTransaction", setting(transactionId="seven")), "broke OCPP"),
        (answering("BootNotification", lambda answer: {}), "broke OCPP"),
        (answering("BootNotification", setting(status="Rejected")), "BootNotification with Rejected"),
        (answering("BootNotification", setting(status="Pending")), "BootNotification with Pending"),
        (answering("BootNotification", ahead), "25200 s ahead"),
        (answering("StartTransaction", setting(idTagInfo={"status": "Blocked"})), "with Blocked"),
        (answering("StopTransaction", lambda answer: answer["no such key"]), "CALLERROR"),
        (in_commands("RemoteStopTransaction", setting(transactionId=5)), "stop transaction 5"),
        (in_commands("RemoteStartTransaction", setting(connectorId=2)), "connector 2"),
        (in_commands("RemoteStartTransaction", setting(idTag=None)), "broke OCPP"),
        (lambda link: setattr(link.station, "start", lambda connector: None), "sent no RemoteStartTransaction"),
    ],
)
def test_a_platform_that_is_down_slow_or_wrong_is_the_labs_error(prepare, cause):
    simulation, link = on_platform(["PEA-06", "PEA-07", "PEA-23", "PEA-24"], prepare)
    assert cause in said(simulation["PEA-06"], "lab")["observed"]
    assert [verdicts(simulation)[id] for id in ("PEA-06", "PEA-07", "PEA-23")] == ["error", "pass", "pass"]
    assert verdicts(simulation)["PEA-24"] != "fail"
    assert replayed(simulation.entries, TERMS) == simulation.outcomes
    assert_back_with_the_lab(link)


def test_a_key_that_the_platform_changes_is_put_back():
    def prepare(link):
        def configure(answer):
            change = {"key": "ConnectionTimeOut", "value": "77"}
            link.later(timedelta(seconds=0.5), lambda: link.station.call("ChangeConfiguration", **change))
            return answer

        answering("BootNotification", configure)(link)

    simulation, link = on_platform(["PEA-05"], prepare)
    assert (simulation.verdict, why_retaken(simulation["PEA-05"])) == ("pass", "")
    assert any(b'"77"' in each.data for each in simulation.entries)
    assert link.state.setting("ConnectionTimeOut") not in (None, "77")


def steps(stride):
    return [pytest.param(stride, id="sample"), pytest.param(1, id="all", marks=pytest.mark.acceptance)]


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("stride", steps(61))
@pytest.mark.parametrize("trouble", TROUBLES)
def test_trouble_with_the_platform_at_any_step_never_fails_the_charger(trouble, stride):
    for position in visit(undisturbed())[list(TROUBLES).index(trouble) * 7 % stride :: stride]:
        simulation, link = on_platform(prepare=at(position, TROUBLES[trouble]))
        allowed = {"pass", "error", "incomplete"} if "for good" in trouble or "100" in trouble else {"pass"}
        assert set(verdicts(simulation).values()) <= allowed, (position, not_passed(simulation))
        assert not link.station.sessions or ("for good" in trouble and tells_of_a_transaction(simulation)), position
        assert_back_with_the_lab(link)


@pytest.mark.acceptance
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("disturbance", DISTURBANCES)
def test_the_other_disturbances_spoil_no_visit_either(disturbance):
    for position in visit(undisturbed())[::3]:
        simulation, link = on_platform(prepare=at(position, DISTURBANCES[disturbance]))
        assert (not_passed(simulation), link.station.sessions) == ([], {}), position


@pytest.mark.parametrize("delay", [0.8, 1.5, 4, 9])
def test_a_platform_that_is_always_a_little_slow_fails_nothing(delay):
    simulation, link = on_platform(
        prepare=lambda link: setattr(link, "delay", delay), terms=PEA.terms(platform="Volta")
    )
    assert set(verdicts(simulation).values()) <= {"pass", "error"}, not_passed(simulation)
    assert link.station.sessions == {}


def test_a_crash_of_the_case_leaves_nothing_running_on_the_platform():
    simulation, link = on_platform(["PEA-05"], lambda link: setattr(link.station, "stop", None))
    assert (simulation.verdict, link.station.sessions) == ("error", {})
    assert_back_with_the_lab(link)


@pytest.mark.parametrize("stride", steps(23))
def test_a_cancellation_at_any_step_leaves_nothing_running_on_the_platform(stride):
    for position in visit(undisturbed())[::stride]:
        simulation, link = on_platform(prepare=at(position, TroubledLink.cancel))
        assert_back_with_the_lab(link)
        assert (link.station.sessions, link.state.open_transaction(1)) == ({}, None), position
        assert simulation.verdict == "incomplete"


@pytest.mark.acceptance
@pytest.mark.parametrize("name", HABITS)
def test_a_legal_habit_passes_on_a_platform(name):
    terms = PEA.terms(platform="Volta", features=features_of(HABITS[name].hardware))
    assert not_passed(on_platform(terms=terms, habits=[name])[0]) == []


@pytest.mark.acceptance
@pytest.mark.parametrize("name", [name for name in FAULTS if set(FAULTS[name].fails) & set(APP_ITEMS)])
def test_a_platform_hides_no_fault(name):
    terms = PEA.terms(platform="Volta", features=features_of(FAULTS[name].hardware))
    items = set(FAULTS[name].fails) & set(APP_ITEMS)
    assert verdicts(on_platform(items, terms=terms, faults=[name])[0]) == dict.fromkeys(items, "fail")


def at_boot(action, **payload):
    def prepare(link):
        def send(answer):
            link.later(timedelta(seconds=0.5), lambda: link.station.call(action, **payload))
            return answer

        answering("BootNotification", send)(link)

    return prepare


def profile(purpose, limit, level=0):
    schedule = {"chargingRateUnit": "A", "chargingSchedulePeriod": [{"startPeriod": 0, "limit": limit}]}
    kind = {"chargingProfilePurpose": purpose, "chargingProfileKind": "Relative"}
    return {"chargingProfileId": 77, "stackLevel": level, **kind, "chargingSchedule": schedule}


@pytest.mark.parametrize(("hours", "verdict"), [(0, "pass"), (7, "fail"), (-7, "fail")])
def test_a_platforms_wrong_time_excuses_no_stamp_once_the_charger_has_ours(hours, verdict):
    def stamp_locally(payload):
        local = datetime.fromisoformat(payload["timestamp"]) + timedelta(hours=hours)
        payload["timestamp"] = local.isoformat(timespec="milliseconds").replace("+00:00", "Z")

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(FAULTS, "local-start", None)
        del FAULTS["local-start"]
        FAULTS.add(
            "local-start", "Stamps its starts in local time.", patches.sending("StartTransaction", stamp_locally)
        )
        _first, link = on_platform(["PEA-05"], answering("BootNotification", ahead), faults=["local-start"])
    del link.station.answer
    second = play(link, TERMS, RunStart("second", PEA.run_order(["PEA-05", "PEA-24"]), True, evidence_from=1))
    assert check(second["PEA-24"], "utc").verdict == verdict


def test_a_profile_that_the_platform_installs_is_cleared():
    install = at_boot("SetChargingProfile", connectorId=0, csChargingProfiles=profile("TxDefaultProfile", 0))
    simulation, _link = on_platform(["PEA-05", "PEA-09"], install)
    assert "fail" not in verdicts(simulation).values()
    assert {"id": 77} in commands(simulation.entries, "ClearChargingProfile")
    assert replayed(simulation.entries, TERMS) == simulation.outcomes


@pytest.mark.parametrize(
    "prepare",
    [
        at_boot("ChangeAvailability", connectorId=1, type="Inoperative"),
        at_boot("ChangeAvailability", connectorId=0, type="Inoperative"),
    ],
)
def test_a_connector_that_the_platform_takes_out_of_use_is_given_back(prepare):
    simulation, link = on_platform(["PEA-05", "PEA-07"], prepare)
    link.run_for(30)
    assert (verdicts(simulation), link.state.connectors[1].status) == (
        {"PEA-05": "error", "PEA-07": "pass"},
        "Available",
    )
    assert replayed(simulation.entries, TERMS) == simulation.outcomes


def test_a_reservation_that_the_platform_makes_is_cancelled():
    reserve = at_boot("ReserveNow", connectorId=1, expiryDate="2036-01-01T00:00:00.000Z", idTag="X", reservationId=3)
    simulation, _link = on_platform(["PEA-08"], reserve)
    assert any(b'"Reserved"' in each.data for each in simulation.entries)
    assert {"reservationId": 3} in commands(simulation.entries, "CancelReservation")
    assert simulation.verdict == "pass"


def test_a_charger_that_came_switched_off_is_made_ready_again_after_the_visit():
    def switch_off(link):
        command = {"action": "ChangeAvailability", "payload": {"connectorId": 1, "type": "Inoperative"}}
        link.append(Kind.COMMAND, encode_details(id="off", **command, timeout=30))
        link.run_for(10)

    simulation, link = on_platform(["PEA-05"], switch_off)
    assert (not_passed(simulation), link.state.connectors[1].status) == ([], "Unavailable")


def test_the_tags_that_the_platform_lists_are_removed():
    listed = [{"idTag": "CARD", "idTagInfo": {"status": "Blocked"}}]
    send = at_boot("SendLocalList", listVersion=4, updateType="Full", localAuthorizationList=listed)
    simulation, _link = on_platform(["PEA-05"], send)
    removal = {"listVersion": 5, "updateType": "Differential", "localAuthorizationList": [{"idTag": "CARD"}]}
    assert commands(simulation.entries, "SendLocalList")[-1] == removal
    assert [each.id for each in simulation["PEA-05"].checks if each.verdict != "pass"] == []


def test_a_start_that_is_refused_for_its_profile_is_the_platforms():
    prepare = in_commands("RemoteStartTransaction", setting(chargingProfile=profile("TxProfile", 16, level=99)))
    assert verdicts(on_platform(["PEA-05", "PEA-08"], prepare)[0]) == {"PEA-05": "error", "PEA-08": "error"}


def test_transaction_0_is_named_if_it_is_left_running():
    def prepare(link):
        link.station._transaction_ids = count(0)
        link.station.stop = lambda _connector: link.kill(FOR_EVER)

    simulation, link = on_platform(["PEA-06"], prepare)
    assert (len(link.station.sessions), tells_of_a_transaction(simulation)) == (1, True)


@pytest.mark.parametrize(("answered", "doubts"), [(False, 1), (True, 0)])
def test_a_command_of_the_platforms_that_crosses_ours_is_a_disturbance(answered, doubts):
    relay = Relaying()
    relay.apply(Entry(1, START, Kind.OUT, b'[2,"ours","ClearCache",{}]'), 0, is_ours=True, awaited="")
    if answered:
        relay.apply(Entry(2, START, Kind.IN, b'[3,"ours",{"status":"Accepted"}]'), 0, is_ours=False, awaited="")
    found = relay.apply(Entry(3, START, Kind.OUT, b'[2,"p","ClearCache",{}]'), 0, is_ours=False, awaited="")
    assert [(each.is_ours, each.lasts) for each in found] == [(True, True)] * doubts


@pytest.mark.parametrize(("relayed", "repeated", "errors"), [(True, "7", 0), (True, "8", 1), (False, "7", 1)])
def test_a_bad_value_that_the_charger_only_repeats_is_no_syntax_error_of_its_own(relayed, repeated, errors):
    now = {"timestamp": "2026-03-02T02:00:00.000Z"}
    frames = [
        (Kind.CONNECTED, {"connection": "c", "platform": "Volta" if relayed else ""}),
        (Kind.IN, [2, "a", "StartTransaction", {"connectorId": 1, "idTag": "A", "meterStart": 0, **now}]),
        (Kind.OUT, [3, "a", {"transactionId": "7", "idTagInfo": {"status": "Accepted"}}]),
        (Kind.IN, [2, "b", "StopTransaction", {"transactionId": repeated, "meterStop": 0, **now}]),
    ]
    entries = [Entry(number, START, kind, json.dumps(data).encode()) for number, (kind, data) in enumerate(frames, 1)]
    assert len(list(syntax_errors(entries))) == errors
