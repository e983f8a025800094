import random
from dataclasses import replace
from datetime import timedelta
from itertools import count

import pytest

from ocpp_gateway.bench.events import RunStart, encode_cancel
from ocpp_gateway.bench.interruptions import Superseded
from ocpp_gateway.bench.link import RigReply
from ocpp_gateway.bench.simulated import SimulatedLink
from ocpp_gateway.plans.rejudging import rejudge
from ocpp_gateway.plans.runner import end_run, recover, run_case, start_run
from ocpp_gateway.plans.virtual import START, charger_for, play
from ocpp_gateway.protocol.journal import Cause, Kind, encode_details
from tests.ocpp_gateway.plans.runs import (
    PEA,
    REHEARSAL,
    asks,
    check,
    commands,
    events,
    not_passed,
    replayed,
    run,
    verdicts,
    when,
    why_retaken,
)


class Killed(BaseException):
    pass


def kill(link):
    raise Killed


def switched_on(kind=SimulatedLink, **options):
    link = kind(charger_for(REHEARSAL, faults=options.pop("faults", ())), START, **options)
    link.run_for(5)
    return link


def begin(link, *cases):
    return start_run(link, RunStart("run", cases), link.state, link.secure)


def is_as_new(link):
    connector = link.charger.connectors[1]
    same_keys = link.charger.configuration.stored == charger_for(REHEARSAL).configuration.stored
    idle = not (connector.transaction or link.charger.profiles.installed or link.state.steering.rules)
    return same_keys and idle and link.state.registration == "Accepted" and link.charger.running


def test_cases_with_a_fresh_bench_each_share_observations_through_the_journal():
    cases = ("PEA-14", "PEA-13", "PEA-19", "PEA-20", "PEA-17", "PEA-18", "PEA-11")
    link = switched_on()
    start = begin(link, *cases)
    outcomes = [run_case(link, REHEARSAL, start, case) for case in cases]
    assert outcomes == run(*cases, run_id="run").outcomes


def test_a_case_reads_nothing_from_before_its_run():
    link = switched_on()
    link.run_for(3600)
    start = begin(link, "PEA-06")
    link.entries[: start - 1] = [None] * (start - 1)
    assert run_case(link, REHEARSAL, start, "PEA-06").verdict == "pass"


@pytest.mark.parametrize(
    ("case", "trigger"),
    [
        ("PEA-17", asks("RemoteStopTransaction")),
        ("PEA-26", asks("GetCompositeSchedule")),
        ("PEA-03", asks("RemoteStartTransaction")),
        ("PEA-02", lambda entry: entry.kind == "out" and b'"Rejected"' in entry.data),
        ("PEA-10", lambda entry: b"rig-reply" in entry.data and b"/api/action" in entry.data),
        ("PEA-10", lambda entry: entry.kind == "disconnected"),
    ],
)
def test_a_cancelled_case_is_incomplete_and_still_cleans_up(case, trigger):
    links = []

    def cancel(link):
        links.append(link)
        link.append(Kind.BENCH, encode_cancel("simulated", "A tester"))

    simulation = run(case, "PEA-24", prepare=when(trigger, cancel))
    assert [outcome.verdict for outcome in simulation.outcomes] == ["incomplete"]
    assert "A tester" in check(simulation[case], "cancelled").rendered()["observed"]
    assert is_as_new(links[0])
    assert links[0].state.connectors[1].status != "Unavailable"


def test_a_lost_workers_case_is_an_error_and_its_changes_are_undone():
    link = switched_on()
    start = begin(link, "PEA-17", "PEA-05")
    when(asks("RemoteStopTransaction"), kill)(link)
    with pytest.raises(Killed):
        run_case(link, REHEARSAL, start, "PEA-17")
    assert not is_as_new(link)
    outcomes = [recover(link, REHEARSAL, start)]
    assert is_as_new(link)
    outcomes.append(run_case(link, REHEARSAL, start, "PEA-05"))
    assert [outcome.verdict for outcome in outcomes] == ["error", "pass"]
    assert replayed(link.entries, REHEARSAL) == outcomes


def test_a_worker_lost_after_its_case_ended_loses_no_verdict():
    link = switched_on()
    start = begin(link, "PEA-05")
    assert recover(link, REHEARSAL, start) is None
    outcome = run_case(link, REHEARSAL, start, "PEA-05")
    assert recover(link, REHEARSAL, start) == outcome


def test_a_worker_that_was_given_up_for_lost_stops():
    link = switched_on()
    start = begin(link, "PEA-06")
    when(asks("RemoteStartTransaction"), lambda link: recover(link, REHEARSAL, start))(link)
    with pytest.raises(Superseded):
        run_case(link, REHEARSAL, start, "PEA-06")
    assert len(events(link.entries, "case-ended")) == 1


@pytest.mark.parametrize("action", ["RemoteStartTransaction", "RemoteStopTransaction"])
def test_after_the_gateways_outage_the_case_is_taken_again(action):
    simulation = run("PEA-06", "PEA-07", prepare=when(asks(action), lambda link: link.drop(Cause.LAB)))
    assert [outcome.verdict for outcome in simulation.outcomes] == ["pass", "pass"]
    assert why_retaken(simulation["PEA-06"]) == "Taken again. The gateway stopped."


@pytest.mark.parametrize(("delay", "why"), [(0.5, ""), (9, "The gateway took 9 s")])
def test_a_gap_that_our_late_answer_stretched_is_not_the_chargers_failure(delay, why):
    def answer_one_sample_late(link):
        send, samples = link._send, []

        def send_slowly(frame):
            last = link.entries[-1]
            if last.kind == "in" and b"Sample.Periodic" in last.data and frame.startswith(b"[3"):
                samples.append(last)
                if len(samples) == 3:
                    return link.later(timedelta(seconds=delay), lambda: send(frame))
            return send(frame)

        link._send = send_slowly

    outcome = run("PEA-13", prepare=answer_one_sample_late)["PEA-13"]
    assert (outcome.verdict, why_retaken(outcome)[13:33]) == ("pass", why)


def answering_late(number, seconds):
    def prepare(link):
        send, answers = link._send, count(1)

        def send_slowly(frame):
            if frame.startswith(b"[3") and next(answers) == number:
                return link.later(timedelta(seconds=seconds), lambda: send(frame))
            return send(frame)

        link._send = send_slowly

    return prepare


@pytest.mark.parametrize("case", ["PEA-03", "PEA-04", "PEA-05", "PEA-17", "C.2"])
def test_no_late_answer_of_ours_fails_a_good_charger(case):
    outcomes = [run(case, prepare=answering_late(number, 25))[case] for number in range(1, 10)]
    assert {outcome.verdict for outcome in outcomes} == {"pass"}
    assert any(map(why_retaken, outcomes))


def test_an_answer_that_is_only_a_little_late_excuses_nothing():
    assert run("PEA-06", faults=["ignores-remote-stop"], prepare=answering_late(6, 4)).verdict == "fail"


def test_a_silence_that_turns_out_to_be_the_gateways_is_not_the_chargers_failure():
    def freeze(link):
        carry_out, link._carry_out = link._carry_out, lambda effect: None

        def thaw():
            link._carry_out = carry_out
            link.drop(Cause.LAB)

        link.later(timedelta(seconds=20), thaw)

    def accepts(entry):
        return entry.kind == "in" and entry.data.endswith(b'{"status":"Accepted"}]')

    simulation = run("PEA-05", habits=["slow-start"], prepare=when(accepts, freeze))
    assert (simulation.verdict, why_retaken(simulation["PEA-05"])) == ("pass", "Taken again. The gateway stopped.")


def test_a_rig_that_fails_is_the_labs_error():
    def break_rig(link):
        link.rig = lambda *request: RigReply("failed", cause="connection refused")

    outcome = run("A.4", prepare=break_rig)["A.4"]
    assert outcome.verdict == "error"
    assert "connection refused" in check(outcome, "lab").rendered()["observed"]


def test_another_credential_cannot_stand_in_during_an_official_run():
    def swap(link):
        link.credential = "rehearsal"

    assert run("E.9", official=True, prepare=swap).verdict == "error"


def test_what_could_not_be_undone_is_handed_to_the_next_run():
    link = switched_on()
    start = begin(link, "PEA-13")
    when(asks("RemoteStartTransaction"), lambda link: link.by_hand("POST", "/api/action", {"action": "power_off"}))(
        link
    )
    assert run_case(link, REHEARSAL, start, "PEA-13").verdict == "incomplete"
    left = end_run(link, REHEARSAL, start)
    link.by_hand("POST", "/api/action", {"action": "power_on"})
    link.run_for(5)
    assert not is_as_new(link)
    end_run(link, REHEARSAL, start_run(link, RunStart("next", ()), link.state, link.secure, left))
    assert is_as_new(link)


def test_a_charger_never_seen_to_boot_is_asked_to():
    link = switched_on()
    link.state.registration = None
    simulation = play(link, REHEARSAL, RunStart("run", ("PEA-12",)))
    assert commands(link.entries, "TriggerMessage")[0] == {"requestedMessage": "BootNotification"}
    assert sum(b"BootNotification" in entry.data for entry in link.entries if entry.kind == "in") == 2
    assert simulation.verdict == "pass"


class Racing(SimulatedLink):
    """Time passes, and others write, between the bench's reads and its appends. Stamps run a little backwards."""

    dice = random.Random(7)

    def append(self, kind, data):
        if kind in (Kind.BENCH, Kind.STEER) or (kind is Kind.COMMAND and b'"bench"' in data):
            self.run_for(self.dice.choice([0, 0, 0.01, 0.15]))
            if self.dice.random() < 0.2:
                super().append(Kind.PONG, encode_details(dir="out"))
        entry = super().append(kind, data)
        if kind is Kind.IN:
            self.entries[-1] = entry = replace(entry, at=entry.at - timedelta(milliseconds=self.dice.randrange(30)))
        return entry

    def read(self, after, until):
        return super().read(after, until)[: self.dice.randint(1, 4)]


def test_races_with_other_writers_change_neither_the_verdicts_nor_their_replay():
    simulation = play(switched_on(Racing), REHEARSAL, RunStart("run", PEA.order, evidence_from=1))
    assert not_passed(simulation) == []
    assert replayed(simulation.entries, REHEARSAL) == simulation.outcomes


def test_replay_judges_the_frames_and_not_the_recorded_verdict():
    entries = run("PEA-12").entries
    declared = b'"NumberOfConnectors","readonly":true,"value":"1"'
    altered = [replace(entry, data=entry.data.replace(declared, declared[:-2] + b'7"')) for entry in entries]
    assert verdicts(replayed(altered, REHEARSAL)[0])["connectors"] == "fail"


def test_a_case_that_asks_for_a_step_the_journal_lacks_cannot_be_judged():
    simulation = run("PEA-12", "PEA-20", "PEA-24")
    attempts = rejudge(simulation.entries, PEA.terms("official"))
    assert [attempt.judged for attempt in attempts][:2] == [True, False]
    assert "cannot judge PEA-20" in attempts[1].outcome.checks[0].rendered()["observed"]


def test_a_journal_with_a_gap_is_refused():
    entries = run("PEA-12").entries
    with pytest.raises(ValueError, match="lacks position 20"):
        rejudge(entries[:19] + entries[20:], REHEARSAL)


@pytest.mark.parametrize(("credential", "verdict"), [("official", "fail"), ("rehearsal", "pass")])
def test_syntax_is_judged_over_the_campaigns_earlier_official_frames(credential, verdict):
    link = switched_on(credential="official")
    official = RunStart("first", ("PEA-05",), official=True, campaign="c", evidence_from=1)
    play(link, REHEARSAL, official)
    for link.credential, frame in ((credential, b'[2,"x","Heartbeat",{"extra":1}]'), ("official", None)):
        link.drop(Cause.LOST)
        link.run_for(30)
        if frame:
            link.append(Kind.IN, frame)
    later = play(link, REHEARSAL, replace(official, id="second", cases=("PEA-06", "PEA-23")))
    assert later["PEA-23"].verdict == verdict
    assert [attempt.run.id for attempt in rejudge(link.entries, REHEARSAL, "c")] == ["first", "second", "second"]
    assert rejudge(link.entries, REHEARSAL, "another") == []


def test_a_gateway_that_died_without_a_word_is_found_out():
    def die(link):
        link._carry_out = link._send_next_command = lambda *effect: None

    outcome = run("C.2", prepare=when(lambda entry: b"present_card" in entry.data, die))["C.2"]
    assert (outcome.verdict, "fail" in verdicts(outcome).values()) == ("error", False)


def test_an_observation_that_got_no_further_than_its_other_value_does_not_pass():
    def switch_off(link):
        link.by_hand("POST", "/api/action", {"action": "power_off"})

    def cut_before_it(link):
        when(lambda entry: entry.kind == "ping" and sum(each.kind == "ping" for each in link.entries) == 3, switch_off)(
            link
        )

    simulation = run("PEA-19", terms=PEA.terms(), prepare=cut_before_it)
    assert "not connected" in check(simulation["PEA-19"], "set-up").rendered()["observed"]
    assert simulation.verdict == "incomplete"
