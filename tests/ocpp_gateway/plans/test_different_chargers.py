"""Chargers and rigs that are unlike the simulator's own, at the timings of a rehearsal."""

from datetime import timedelta

import pytest

from ocpp_gateway.bench.link import RigReply
from ocpp_gateway.bench.rig import DISPLAY, SET_STATE, STATUS
from ocpp_gateway.bench.simulated_equipment import URL
from ocpp_gateway.plans.virtual import START
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.simulator.charger import Charger
from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.statuses import Statuses
from ocpp_gateway.simulator.hardware import Hardware
from tests.ocpp_gateway.plans.runs import check, commands, events, not_passed, run, verdicts
from tests.ocpp_gateway.simulator.judged import judged


@pytest.mark.parametrize(
    ("habit", "cases"),
    [
        ("one-profile-a-level", "D.2 D.6 E.11"),
        ("needs-state-b-first", "E.1 E.3"),
        ("moves-at-the-next-boot", "PEA-22"),
        ("stalls-through-a-soft-reset", "PEA-02"),
        ("slow-clock", "PEA-15 PEA-16"),
        ("display-in-kilowatts", "PEA-14"),
        ("retries-at-the-next-tick", "PEA-17 PEA-18"),
        ("display-with-units", "PEA-14"),
        ("aligned-main-meter-alone", "PEA-15 PEA-16"),
        ("waits-for-the-old-mark", "PEA-15 PEA-16"),
        ("defaults-need-a-transaction", "C.3 E.10"),
    ],
)
def test_a_legal_habit_passes_a_rehearsal(habit, cases):
    assert not_passed(run(*cases.split(), habits=[habit])) == []


@pytest.mark.parametrize(
    ("fault", "case", "id"),
    [
        ("skips-a-sample", "PEA-13", "sample-period"),
        ("no-start-with-a-profile", "PEA-26", "with-start"),
        ("no-start-under-a-default", "PEA-26", "default"),
        ("no-start-under-a-default", "D.2", "connector"),
    ],
)
def test_a_fault_fails_the_check_that_is_about_it(fault, case, id):
    assert verdicts(run(case, faults=[fault])[case])[id] == "fail"


@pytest.mark.parametrize("second", range(0, 20, 2))
def test_a_timer_that_runs_from_the_change_never_passes_for_aligned(second):
    simulation = run("PEA-15", faults=["aligned-only-in-name"], start=START + timedelta(seconds=second))
    assert simulation.verdict == "fail"


@pytest.mark.parametrize(
    ("fixed", "verdict"),
    [
        ({"AuthorizationCacheEnabled": "true"}, "pass"),
        ({"LocalPreAuthorize": "false"}, "incomplete"),
        ({"LocalPreAuthorize": "false", "LocalAuthorizeOffline": "false"}, "pass"),
    ],
)
def test_a_list_passes_on_its_versions_alone_only_if_the_charger_cannot_go_by_it(monkeypatch, fixed, verdict):
    usual, keys = Configuration.factory_keys, {name: Key("switch", value, True) for name, value in fixed.items()}
    monkeypatch.setattr(Configuration, "factory_keys", lambda self: usual(self) | keys)
    assert judged(Hardware(), cases=["TC_043_CS"])["TC_043_CS"].verdict == verdict


def test_a_wrong_meter_start_does_not_make_a_true_meter_stop_fail():
    simulation = run("PEA-08", "PEA-07", faults=["meter-start-zero"])
    assert [outcome.verdict for outcome in simulation.outcomes] == ["fail", "pass"]


def test_a_remote_stop_that_keeps_failing_is_not_waited_for_in_every_clean_up():
    simulation = run("E.2", "E.3", "D.1", "E.4", "E.5", "E.8", faults=["ignores-remote-stop"])
    assert [outcome.id for outcome in simulation.outcomes if outcome.verdict != "pass"] == ["E.8"]
    assert len(commands(simulation.entries, "RemoteStopTransaction")) == 3


def test_a_rehearsal_does_not_wait_out_the_boot_of_a_charger_that_came_back_and_carried_on():
    simulation = run("E.9", faults=["no-boot-after-reset"])
    assert verdicts(simulation["E.9"]) == {"hard-boot": "fail", "retaken": "skipped"}
    assert simulation.seconds < 120


def test_a_case_does_not_begin_on_a_status_from_before_the_last_stop():
    charger = Charger(URL, habits=["late-statuses", "needs-replugging"], plugs_itself=True)
    simulation = run("PEA-25", "PEA-12", charger=charger, rig=False)
    begins = events(simulation.entries, "case-started")[1].position
    statuses = [entry for entry in simulation.entries[:begins] if b"StatusNotification" in entry.data]
    assert statuses[-1].frame.payload["status"] == "Finishing"


def rig_answering(route, reply):
    def prepare(link):
        rig = link.rig
        link.rig = lambda method, path, fields: reply if path == route else rig(method, path, fields)

    return prepare


def test_a_rig_that_says_yes_and_stays_unplugged_is_the_labs_error():
    outcome = run("A.4", prepare=rig_answering(SET_STATE, RigReply("done")))["A.4"]
    assert outcome.verdict == "error"
    assert "state A" in check(outcome, "lab").rendered()["observed"]


@pytest.mark.parametrize("case", ["PEA-09", "PEA-14"])
@pytest.mark.parametrize("body", [{}, {"status": None, "values": {"Voltage": "?"}}])
def test_a_display_that_the_rig_cannot_read_is_not_held_against_the_charger(case, body):
    outcome = run(case, prepare=rig_answering(DISPLAY, RigReply("done", body)))[case]
    assert (outcome.verdict, verdicts(outcome)["display"]) == ("incomplete", "incomplete")


@pytest.mark.parametrize(("volts", "verdict"), [(230, "pass"), (400, "fail")])
def test_a_rig_may_give_a_displayed_value_with_its_unit_apart(volts, verdict):
    shown = RigReply("done", {"values": {"Voltage": {"value": volts, "unit": "V"}}})
    assert verdicts(run("PEA-14", prepare=rig_answering(DISPLAY, shown))["PEA-14"])["display"] == verdict


def inbox_down(*schemes):
    def prepare(link):
        link.inbox_failed = lambda scheme, since: scheme in schemes

    return prepare


@pytest.mark.parametrize("fault", ["diagnostics-never-sent", "diagnostics-empty"])
@pytest.mark.parametrize(("down", "verdict"), [((), "fail"), (("ftp",), "error"), (("http",), "error")])
def test_a_log_that_the_inbox_may_have_lost_is_the_labs_error(fault, down, verdict):
    simulation = run("PEA-21", faults=[fault], prepare=inbox_down(*down))
    assert verdicts(simulation["PEA-21"]) == {"lab" if down else "log": verdict}


def test_a_log_that_arrived_counts_whatever_became_of_the_inbox():
    assert run("PEA-21", prepare=inbox_down("ftp", "http")).verdict == "pass"


@pytest.mark.parametrize(("faults", "verdict"), [([], "pass"), (["frozen-display"], "fail")])
def test_a_status_may_move_on_before_the_operator_has_read_the_display(faults, verdict):
    outcome = run("PEA-09", faults=faults, habits=["briefer-finishing"], rig=False, operator=True)["PEA-09"]
    assert (outcome.verdict, verdicts(outcome)["display"]) == (verdict, verdict)


def test_a_least_wait_between_boots_is_too_long_only_for_a_rehearsal():
    assert verdicts(run("PEA-02", habits=["least-boot-wait"])["PEA-02"]) == {"short-values": "skipped"}
    assert verdicts(run("PEA-02", faults=["pending-boots-late"])["PEA-02"])["pending-retry"] == "fail"


@pytest.mark.parametrize("habit", ["late-statuses", "suspended-on-the-way"])
@pytest.mark.parametrize("case", ["C.1", "D.1"])
def test_a_pause_is_judged_by_the_status_that_it_settles_on(case, habit):
    assert verdicts(run(case, faults=["blames-the-car"], habits=[habit])[case])["paused"] == "fail"


def stopping_just_before(action):
    """The stop is in the journal before our command goes out, though after the case decided to send it."""

    def prepare(link):
        append = link.append

        def crossing(kind, data):
            if kind is Kind.COMMAND and action.encode() in data:
                link.append = append
                link.charger.transactions.stop_all("Local")
                link.by_hand("GET", STATUS, {})
                link.run_for(0.1)
            return append(kind, data)

        link.append = crossing

    return prepare


@pytest.mark.parametrize("faults", [[], ["ignores-remote-stop", "loses-stop-on-soft-reset"]])
@pytest.mark.parametrize(
    ("case", "action"), [("E.8", "RemoteStopTransaction"), ("PEA-06", "RemoteStopTransaction"), ("PEA-07", "Reset")]
)
def test_a_transaction_that_ends_by_itself_just_before_our_command_proves_nothing(case, action, faults):
    outcome = run(case, faults=faults, prepare=stopping_just_before(action))[case]
    assert outcome.checks[0].verdict == "incomplete"
    assert "ended before this step" in outcome.checks[0].rendered()["observed"]


def test_the_clean_up_goes_on_after_a_transaction_that_ends_by_itself():
    simulation = run("PEA-13", prepare=stopping_just_before("RemoteStopTransaction"))
    assert set(verdicts(simulation["PEA-13"]).values()) == {"pass"}


@pytest.mark.parametrize("case", ["PEA-04", "PEA-19"])
def test_the_old_period_may_hold_until_a_required_reboot(case):
    charger = Charger(URL, habits=["reboot-required", "stalls-through-a-soft-reset"])
    charger.configuration.overwrite("WebSocketPingInterval", "7")
    assert not_passed(run(case, charger=charger)) == []


@pytest.mark.parametrize(
    ("status", "code", "verdict"),
    [
        ("Available", "WeakSignal", "pass"),
        ("Charging", "HighTemperature", "pass"),
        ("Preparing", "EVCommunicationError", "pass"),
        ("Available", "EVCommunicationError", "fail"),
        ("Available", "GroundFailure", "fail"),
    ],
)
def test_a_status_may_warn_of_the_surroundings_but_not_of_a_fault_that_is_not_there(monkeypatch, status, code, verdict):
    usual = Statuses.request

    def request(self, connector, reported):
        return usual(self, connector, reported) | ({"errorCode": code} if reported == status else {})

    monkeypatch.setattr(Statuses, "request", request)
    found = check(run("PEA-09")["PEA-09"], "error-code")
    assert (found.verdict, any(code in str(note) for note in found.notes)) == (verdict, verdict == "pass")
