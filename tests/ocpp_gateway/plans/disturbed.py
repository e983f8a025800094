"""A simulated bench on which things go wrong that no case asks for."""

import heapq
from datetime import timedelta
from functools import partial

from ocpp_gateway.bench.events import Event, RunStart, encode_event
from ocpp_gateway.bench.simulated import SimulatedLink
from ocpp_gateway.plans.registry import plan_of
from ocpp_gateway.plans.virtual import POWER_UP, START, charger_for, play
from ocpp_gateway.protocol.journal import Cause, Kind
from ocpp_gateway.simulator.effects import Connect


class OnTrueTime:
    """The charger, as a lab sees it whose own clock is `offset` ahead."""

    def __init__(self, charger):
        self._charger, self.offset = charger, timedelta()

    def __getattr__(self, name):
        return getattr(self._charger, name)

    @property
    def wake_at(self):
        return self._charger.wake_at and self._charger.wake_at + self.offset


class DisturbedLink(SimulatedLink):
    disturb_at = None  # A position, and what happens just after that entry.
    _cut_until = _held_until = _stalled_until = START

    def __init__(self, charger, now=START, **options):
        self._held = []
        super().__init__(OnTrueTime(charger), now, **options)

    def append(self, kind, data):
        entry = super().append(kind, data)
        if self.disturb_at and entry.position == self.disturb_at[0]:
            self.later(timedelta(milliseconds=1), partial(self.disturb_at[1], self))
        return entry

    def cut_link(self, seconds):
        self._cut_until = self.now + timedelta(seconds=seconds)
        if self._socket:
            self.drop(Cause.LOST)

    def restart_gateway(self, seconds):
        self._cut_until = self.now + timedelta(seconds=seconds)
        if self._socket:
            self.drop(Cause.LAB)

    def cut_supply(self, seconds):
        if self.charger.supplied:
            self.by_hand("POST", "/api/action", {"action": "power_off"})
            self.later(timedelta(seconds=seconds), partial(self.by_hand, "POST", "/api/action", {"action": "power_on"}))

    def hold_up(self, seconds):
        """Nothing gets through, and TCP then delivers it all, with the connection still open."""
        self._held_until = self.now + timedelta(seconds=seconds)
        self.later(timedelta(seconds=seconds), self._release)

    def stop_gateway(self, seconds):
        self._stalled_until = self.now + timedelta(seconds=seconds)
        self.later(
            timedelta(seconds=seconds), lambda: self.append(Kind.BENCH, encode_event(Event.STALL, seconds=seconds))
        )
        self.hold_up(seconds)

    def stop_machine(self, seconds):
        self.stop_gateway(seconds)
        self.run_for(seconds)

    def step_clock(self, seconds):
        step = timedelta(seconds=seconds)
        self.now += step
        self.charger.offset += step
        self._cut_until = self._held_until = self._stalled_until = self.now
        self._agenda = [(due + step, *rest) for due, *rest in self._agenda]
        heapq.heapify(self._agenda)
        self.append(Kind.BENCH, encode_event(Event.CLOCK_STEP, seconds=seconds))

    def _release(self):
        held, self._held = self._held, []
        for action in held:
            action()
        self._send_next_command()

    def _touch(self, give_input):
        if self.now < self._held_until and getattr(give_input, "func", None) == self.charger.received:
            socket = self._socket
            return self._held.append(lambda: self._socket == socket and self._touch(give_input))
        return super()._touch(lambda now: give_input(now - self.charger.offset))

    def _carry_out(self, effect):
        if self.now < self._held_until:
            self._held.append(partial(self._carry_out, effect))
        elif self.now < self._cut_until and isinstance(effect, Connect):
            self._touch(self.charger.disconnected)
        else:
            super()._carry_out(effect)

    def _send_next_command(self):
        if self.now >= self._stalled_until:
            super()._send_next_command()


DISTURBANCES = {
    "link cut for 12 s": lambda link: link.cut_link(12),
    "link cut for 20 s": lambda link: link.cut_link(20),
    "link held up for 20 s": lambda link: link.hold_up(20),
    "supply cut for 5 s": lambda link: link.cut_supply(5),
    "gateway stopped for 6 s": lambda link: link.stop_gateway(6),
    "gateway stopped for 12 s": lambda link: link.stop_gateway(12),
    "gateway restarted": lambda link: link.restart_gateway(5),
    "machine stopped for 40 s": lambda link: link.stop_machine(40),
    "clock 300 s forward": lambda link: link.step_clock(300),
    "clock 180 s back": lambda link: link.step_clock(-180),
}


def disturbed(terms, cases, position=None, disturbance=None, **variations):
    link = DisturbedLink(charger_for(terms, **variations))
    link.run_for(POWER_UP)
    link.disturb_at = position and (position, DISTURBANCES[disturbance])
    return play(link, terms, RunStart("simulated", plan_of(terms).run_order(cases), evidence_from=1))


def steps_of(simulation):
    """Every entry of the cases. Of many alike in a row, such as an hour of samples, the first two and the last."""
    entries = simulation.entries
    first = next(entry.position for entry in entries if b'"case-started"' in entry.data)
    last = max(entry.position for entry in entries if b'"case-ended"' in entry.data)
    steps, alike = [], {}
    for entry in entries[first - 1 : last]:
        if entry.kind in (Kind.COMMAND, Kind.STEER) or b'"rig-request"' in entry.data:
            steps += [position for each in alike.values() for position in (*each[:2], each[-1])]
            alike = {}
        what = getattr(entry.frame, "action", "") if entry.kind in (Kind.IN, Kind.OUT) else entry.details.get("event")
        alike.setdefault((entry.kind, what), []).append(entry.position)
    return sorted({*steps, *(position for each in alike.values() for position in (*each[:2], each[-1]))})
