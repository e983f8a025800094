"""A simulated bench whose platform can be killed, stalled and made to misbehave."""

import json
from datetime import timedelta
from functools import partial

from ocpp_gateway.bench.events import RunStart, encode_cancel
from ocpp_gateway.bench.simulated_operator import SimulatedOperator
from ocpp_gateway.bench.simulated_relay import RelayedLink
from ocpp_gateway.plans.virtual import POWER_UP, START, charger_for, play
from ocpp_gateway.protocol.journal import Cause, Kind, encode_details
from tests.ocpp_gateway.plans.disturbed import DisturbedLink
from tests.ocpp_gateway.plans.runs import PEA

TERMS = PEA.terms("rehearsal", platform="Volta")
APP_ITEMS = ("PEA-05", "PEA-06", "PEA-08", "PEA-09", "PEA-10", "PEA-14")
ITEMS = (*APP_ITEMS, "PEA-22", "PEA-23", "PEA-24", "PEA-25")
FOR_EVER = 10**6


class TroubledLink(RelayedLink, DisturbedLink):
    delay = 0  # Of each answer.
    _down_until = _silent_until = START - timedelta(days=1)

    def kill(self, seconds, *, forgets=False):
        self._down_until = self.now + timedelta(seconds=seconds)
        if forgets:
            self.station.sessions.clear()
            self.station._views.clear()
        self._end(self._socket if self._relayed == self._socket else 0, state="closed", code=1006)

    def stall(self, seconds):
        self._silent_until = self.now + timedelta(seconds=seconds)

    def cancel(self):
        self.append(Kind.BENCH, encode_cancel("simulated", "Staff"))

    def _end(self, socket, **details):
        if socket and socket == self._socket:
            self.append(Kind.PLATFORM, encode_details(**details))
            self.drop(Cause.PLATFORM)

    def _dial(self):
        if self.now < self._down_until:
            self.later(timedelta(milliseconds=30), partial(self._end, self._socket, state="unreachable"))
        else:
            super()._dial()

    def _to_platform(self, text, socket):
        wait = max(self._silent_until - self.now, timedelta(seconds=self.delay))
        self.later(wait, partial(super()._to_platform, text, socket))

    def _from_platform(self, text):
        if self.now < self._silent_until:
            self.later(self._silent_until - self.now, partial(self._from_platform, text))
        else:
            super()._from_platform(text)


TROUBLES = {
    "killed for good": lambda link: link.kill(FOR_EVER),
    "cut off for 8 s": lambda link: link.kill(8),
    "restarted, and has forgotten all": lambda link: link.kill(5, forgets=True),
    "stalled for 4 s": lambda link: link.stall(4),
    "stalled for 25 s": lambda link: link.stall(25),
    "stalled for 100 s": lambda link: link.stall(100),
    "stalled for good": lambda link: link.stall(FOR_EVER),
}


def on_platform(cases=ITEMS, prepare=None, *, terms=TERMS, attended=True, rig=True, charger=None, **variations):
    """The simulation, and its link."""
    link = TroubledLink(charger or charger_for(terms, **variations), START, rig=rig)
    if attended:
        SimulatedOperator(link, pace=3)
    link.run_for(POWER_UP)
    if prepare:
        prepare(link)
    return play(link, terms, RunStart("simulated", PEA.run_order(cases), attended, evidence_from=1)), link


def at(position, trouble):
    return lambda link: setattr(link, "disturb_at", (position, trouble))


def answering(action, change):
    """The platform's answers to this action go through `change`."""

    def prepare(link):
        answer = link.station.answer
        link.station.answer = lambda asked, *rest: (change if asked == action else dict)(answer(asked, *rest))

    return prepare


def sending(change):
    """Each frame of the platform's goes through `change`, as a list."""

    def prepare(link):
        send = link.station.send
        link.station.send = lambda text: send(json.dumps(change(json.loads(text))))

    return prepare


def visit(simulation):
    """The positions from the move to the platform until the charger is back."""
    first, *_others, last = (entry.position for entry in simulation.entries if entry.kind is Kind.RELAY)
    return range(first, last + 3)
