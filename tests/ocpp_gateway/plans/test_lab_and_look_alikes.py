"""The lab's set-up fails no charger, and what only looks like the asked-for effect passes none."""

import threading
from dataclasses import replace

import pytest

from certification.text import _
from ocpp_gateway.bench.link import Obstacle
from ocpp_gateway.bench.rig import Rig
from ocpp_gateway.bench.terms import Device, Features
from ocpp_gateway.plans.virtual import charger_for
from ocpp_gateway.simulator.firmware.registration import Heartbeat
from ocpp_gateway.simulator.rig import RigReply
from ocpp_gateway.simulator.rig_server import RigServer
from ocpp_gateway.simulator.variation import FAULTS, USUAL, Variation
from tests.ocpp_gateway.plans.runs import REHEARSAL, check, events, not_passed, run, verdicts


@pytest.mark.parametrize(
    ("sockets", "names_connector", "by_hand"), [(1, False, {2}), (2, True, set()), (2, False, set())]
)
def test_only_a_rig_that_shows_a_second_connector_is_used_for_it(sockets, names_connector, by_hand):
    def connect_rig(link):
        def serve(method, path, fields):
            fields = {**fields, "connector": fields.get("connector", 1) if sockets > 1 else 1}
            reply = link.by_hand(method, path, fields)
            body = {name: value for name, value in reply.body.items() if names_connector or name != "connector"}
            return RigReply(200 if reply.outcome == "done" else 400, body)

        server.serve, link.rig = serve, Rig(server.url).request

    with RigServer(0, None) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            terms = replace(REHEARSAL, features=Features(connectors=2))
            simulation = run("PEA-09", "PEA-05", terms=terms, operator=True, prepare=connect_rig)
        finally:
            server.shutdown()
    assert not_passed(simulation) == []
    assert {each.details["step"]["fields"]["connector"] for each in events(simulation.entries, "prompt")} == by_hand


@pytest.mark.parametrize(
    ("case", "fault", "id"), [("PEA-21", "diagnostics-never-sent", "log"), ("PEA-22", "no-tls", "wss")]
)
@pytest.mark.parametrize("is_ours", [True, False])
def test_an_obstacle_is_named_and_if_it_is_ours_nothing_fails(case, fault, id, is_ours):
    def obstruct(link):
        link.obstacles = lambda to, since: [Obstacle(_("{cause}").of(cause="A wall."), is_ours)]

    outcome = run(case, faults=[fault], prepare=obstruct)[case]
    assert outcome.verdict == ("error" if is_ours else "fail")
    assert "A wall." in str(check(outcome, "lab" if is_ours else id).rendered())


@pytest.mark.parametrize("vendor", ["Example Electric Vehicle Equipment Co., Ltd.", "範例電機"])
def test_a_stored_name_that_no_boot_can_carry_is_not_compared(vendor):
    terms = replace(REHEARSAL, device=Device(vendor=vendor, model="Another"))
    outcome = run("PEA-02", terms=terms, charger=charger_for(REHEARSAL))["PEA-02"]
    assert [each.id for each in outcome.deciding_checks] == ["model"]
    assert "not compared" in str(check(outcome, "vendor").notes[0])


def test_a_start_from_an_earlier_card_is_not_our_remote_start():
    assert verdicts(run("PEA-03", faults=["old-card-hides-refusal"])["PEA-03"])["starts-again"] == "fail"


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("charges-on-after-hard-reset", "went on"),
        ("loses-stop-on-hard-reset", "reset ended"),
        ("ignores-hard-reset", ""),
    ],
)
def test_a_hard_reset_is_said_to_end_only_a_transaction_that_it_ended(fault, words):
    notes = check(run("E.9", faults=[fault])["E.9"], "hard-boot").notes
    assert [words in str(note) for note in notes] == [True] * bool(words)


@pytest.mark.parametrize("case", ["A.1", "A.5"])
def test_an_early_retry_does_not_pose_as_a_triggered_boot(case):
    assert run(case, faults=["boots-every-five-seconds"]).verdict == "pass"
    outcome = run(case, faults=["boots-every-five-seconds", "ignores-boot-trigger"])[case]
    assert outcome.verdict == "incomplete"
    assert "without a trigger" in check(outcome, "boot").rendered()["observed"]


def test_a_heartbeat_that_cannot_be_slowed_does_not_pose_as_a_triggered_one(monkeypatch):
    class Hasty(Heartbeat):
        def seconds(self):
            return 10

    monkeypatch.setitem(FAULTS, "hasty", Variation("hasty", "", (Hasty,), USUAL, ()))
    assert run("A.5", faults=["hasty"]).verdict == "pass"
    assert verdicts(run("A.5", faults=["hasty", "ignores-heartbeat-trigger"])["A.5"])["heartbeat"] == "incomplete"
