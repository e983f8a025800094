"""Someone at the simulated charger, who does what each prompt asks and reports truly what they see."""

from datetime import timedelta
from decimal import Decimal
from hashlib import sha256

from ocpp_gateway.bench.events import Answer, Asking, Prompt
from ocpp_gateway.bench.rig import SET_STATE
from ocpp_gateway.bench.simulated import SimulatedLink
from ocpp_gateway.bench.simulated_relay import RelayedLink
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.samples import ENERGY
from ocpp_gateway.simulator.platform import App

NAME = "Simulated operator"
_DECLARED_FAULT = {"fault": "E", "no-fault": "A"}


class SimulatedOperator:
    def __init__(self, link: SimulatedLink, pace: float = 8) -> None:
        """`pace` is the seconds that they take over a step."""
        self._link, self._pace = link, timedelta(seconds=pace)
        self._latest = 0
        link.on_prompt = self._notice

    def _notice(self, prompt: Prompt) -> None:
        self._latest = prompt.position
        self._link.later(self._pace, lambda: self._act(prompt))

    def _act(self, prompt: Prompt) -> None:
        if self._latest != prompt.position or self._closed(prompt):
            return
        answer = self._answer(prompt)
        # They turn back to the screen a moment later, by when the step's effect has usually closed the prompt.
        delay = self._pace / 4 if prompt.asking is Asking.INSTRUCTION else timedelta()
        self._link.later(delay, lambda: self._closed(prompt) or self._link.append(Kind.BENCH, answer.encode()))

    def _closed(self, prompt: Prompt) -> bool:
        closing = f'"event":"prompt-closed","prompt":{prompt.position},'.encode()
        return any(closing in entry.data for entry in self._link.entries[prompt.position :])

    def _answer(self, prompt: Prompt) -> Answer:
        if prompt.step.get("path") == "app" and isinstance(self._link, RelayedLink):
            value, screenshot = use_app(self._link.station, prompt)
            file = {"name": "app.svg", "size": len(screenshot), "sha256": sha256(screenshot).hexdigest()}
            return Answer(prompt.position, NAME, value or "", value is None, file if screenshot else None)
        if prompt.asking is Asking.FILE or not prompt.step:
            return Answer(prompt.position, NAME, declined=True)
        path, fields = prompt.step["path"], prompt.step["fields"]
        if prompt.asking is Asking.INSTRUCTION:
            if path in _DECLARED_FAULT:
                path, fields = SET_STATE, {**fields, "state": _DECLARED_FAULT[path]}
            return Answer(prompt.position, NAME, declined=self._link.by_hand("POST", path, fields).outcome != "done")
        shown = self._link.by_hand("GET", path, fields).body
        if prompt.asking is Asking.CHOICE and "on" in prompt.choices:
            is_live = self._link.charger.connectors[fields["connector"]].offered_amps
            return Answer(prompt.position, NAME, "on" if is_live else "off")
        if prompt.asking is Asking.CHOICE and "locked" in prompt.choices:
            return Answer(prompt.position, NAME, "locked" if shown.get("locked") else "open")
        if prompt.asking is Asking.CHOICE:
            return Answer(prompt.position, NAME, shown["status"] if shown.get("status") in prompt.choices else "other")
        value = shown.get("values", {}).get(prompt.step["measurand"])
        if value is None:
            return Answer(prompt.position, NAME, declined=True)
        return Answer(prompt.position, NAME, f"{Decimal(value) / 1000:.2f}")


def use_app(app: App, prompt: Prompt) -> tuple[str | None, bytes]:
    """Does what the prompt asks. Gives the answer's value, or None if the app shows none, and any screenshot."""
    connector = prompt.step["fields"]["connector"]
    if prompt.asking is Asking.INSTRUCTION:
        (app.start if prompt.step["fields"]["action"] == "RemoteStartTransaction" else app.stop)(connector)
        return "", b""
    view = app.view(connector)
    if prompt.asking is Asking.VALUE:
        number = view.kwh if prompt.step["measurand"] == ENERGY else view.kw
        return None if number is None else f"{number:.3f}", view.picture()
    return view.status if view.status in prompt.choices else "other", view.picture()
