"""What the rig and the operator did, in words. The bench's other entries are its bookkeeping."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from certification.text import Text, Value, _, load_text
from ocpp_gateway.bench.events import Answer, Asking, Event, Prompt
from ocpp_gateway.protocol.journal import Entry, Kind
from ocpp_gateway.protocol.steering import Steering

RIG, OPERATOR, LAB = _("Rig"), _("Operator"), _("Lab")

_LONGEST_READING = 500
_MOVES = {
    "A": _("Unplugs the vehicle."),
    "B": _("The vehicle is plugged in, and draws no power."),
    "C": _("The vehicle asks for power."),
    "E": _("Causes a pilot fault."),
    "present_card": _("Presents a card."),
    "emergency_stop": _("Presses the emergency stop."),
    "release_emergency_stop": _("Releases the emergency stop."),
    "power_off": _("Cuts the power."),
    "power_on": _("Restores the power."),
    "set_url": _("Changes the charger's URL."),
    "present_second_card": _("Presents a second card."),
    "jam_lock": _("Jams the lock."),
    "free_lock": _("Frees the lock."),
    "set_security": _("Sets security profile {profile} in the charger's own set-up."),
}
_UNTRUSTED = _("Changes the charger's URL to one that it should not trust.")
# By the method of `Equipment`.
_PREPARED = {
    "root": _("Makes a root certificate of the test authority."),
    "listener_root": _("Takes the root certificate of its own listener."),
    "certificate": _("Signs the charger's certificate request."),
    "key": _("Prepares a key for the charger."),
    "firmware": _("Prepares an address for a firmware file."),
    "closed_inbox": _("Prepares an address that takes no upload."),
    "untrusted_address": _("Prepares an address with an untrusted certificate."),
}
_FOUND = {
    ("untrusted_refused", True): _("The charger has refused the untrusted certificate."),
    ("untrusted_refused", False): _("The charger has not yet refused the untrusted certificate."),
    ("log_names", True): _("The uploaded log names the security event."),
    ("log_names", False): _("The uploaded log does not name the security event."),
    ("log_names", None): _("The uploaded log is not plain text, so it was not read."),
    ("certificate", None): _("The charger's certificate request cannot be signed."),
}
_ALWAYS = {
    Event.SPOILED: _("A disturbance spoiled this try, so it does not count."),
    Event.CANCEL: _("The run was cancelled."),
}
_IF_CITED = {
    Event.TIMEOUT: _("The wait ends."),
    Event.CASE_STARTED: _("The case begins."),
    Event.CASE_ENDED: _("The case ends."),
}


def rigs_move(fields: Mapping[str, Any]) -> Text | None:
    move = _UNTRUSTED if fields.get("untrusted") else _MOVES.get(fields.get("state") or fields.get("action", ""))
    if move and "profile" in fields:
        move = move.of(profile=fields["profile"])
    if move and (connector := fields.get("connector", 1)) != 1:
        move = _("Connector {number}: {step}").of(number=connector, step=move)
    return move


def labs_doing(details: Mapping[str, Any]) -> Text | None:
    """For a warning, a download, or a use of the lab's equipment."""
    match details.get("event"):
        case Event.WARNING:
            return load_text(details["text"])
        case Event.DOWNLOAD:
            return _("Hands the charger {name}, of {size} bytes.").of(name=details["name"], size=details["size"])
        case Event.EQUIPMENT if details["body"] is None or isinstance(details["body"], bool):
            return _FOUND.get((details["what"], details["body"]))
        case Event.EQUIPMENT:
            return _PREPARED.get(details["what"])
    return None


@dataclass
class Step:
    actor: Text | None  # None if there is nothing to tell.
    words: Value
    remark: str = ""
    file: str = ""
    reading: str = ""


class Steps:
    """Reads a journal's entries in order."""

    def __init__(self) -> None:
        self._moving: Step | None = None
        self._prompt: Prompt | None = None
        self._is_kept_offline = False

    def read(self, entry: Entry, *, is_cited: bool) -> Step | None:
        """A cited entry always has a step, so that its check has a place to point to."""
        if entry.kind is Kind.STEER:
            return self._link(entry)
        if entry.kind is not Kind.BENCH:
            return None
        details = entry.details
        event = details.get("event")
        if event == Event.RIG_REQUEST and (step := self._move(details["fields"])):
            return step
        if event == Event.RIG_REPLY and (step := self._rigs_reply(details, is_cited)):
            return step
        if event == Event.PROMPT:
            self._prompt = Prompt.load(entry)
            return Step(LAB, _("Asks the operator: {step}").of(step=self._prompt.text))
        if event == Event.ANSWER:
            return self._by_operator(Answer.load(details))
        if event == Event.PROMPT_CLOSED and details["why"] == "expired":
            return Step(OPERATOR, _("No answer"))
        is_polled = details.get("what") == "untrusted_refused" and not (details["body"] or is_cited)
        if not is_polled and (words := labs_doing(details)):
            return Step(LAB, words)
        if event in _ALWAYS:
            return Step(LAB, _ALWAYS[event])
        if not is_cited:
            return None
        return Step(LAB, _IF_CITED[event]) if event in _IF_CITED else Step(None, "")

    def _link(self, steering: Entry) -> Step | None:
        was, self._is_kept_offline = self._is_kept_offline, Steering.load(steering.details).keeps_offline(steering.at)
        if was == self._is_kept_offline:
            return None
        return Step(LAB, _("Lets the charger connect again.") if was else _("Keeps the charger offline."))

    def _move(self, fields: Mapping[str, Any]) -> Step | None:
        """Told at its request, since the charger may react before the rig replies."""
        move = rigs_move(fields)
        self._moving = Step(RIG, move) if move else None
        return self._moving

    def _rigs_reply(self, reply: Mapping[str, Any], is_cited: bool) -> Step | None:
        moving, self._moving = self._moving, None
        if moving and reply["outcome"] != "done":
            moving.actor, moving.words = None, ""
        if reply["outcome"] == "failed":
            return Step(RIG, _("The rig failed: {cause}").of(cause=reply["cause"]))
        if is_cited and not moving and reply["outcome"] == "done":
            return Step(RIG, "", reading=json.dumps(reply["body"], ensure_ascii=False)[:_LONGEST_READING])
        return None

    def _by_operator(self, answer: Answer) -> Step:
        prompt = self._prompt if self._prompt and self._prompt.position == answer.prompt else None
        said: Value = answer.value or _("Done")
        if answer.declined:
            said = _("I cannot do this")
        elif prompt and prompt.asking is Asking.CHOICE:
            said = prompt.choices.get(answer.value, answer.value)
        elif prompt and prompt.asking is Asking.VALUE:
            said = f"{answer.value} {prompt.unit}"
        words = _("{name} answers: {answer}").of(name=answer.by, answer=said)
        return Step(OPERATOR, words, answer.remark, answer.file["name"] if answer.file else "")
