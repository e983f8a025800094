"""Ready-made subclasses, for the faults and habits that need no logic of their own."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeAlias

from ocpp_gateway.simulator.firmware.configuration import Configuration
from ocpp_gateway.simulator.firmware.dispatcher import Dispatcher
from ocpp_gateway.simulator.firmware.keys import Key
from ocpp_gateway.simulator.firmware.outbox import Backlog, Call, Outbox
from ocpp_gateway.simulator.firmware.part import Payload, Refusal, status
from ocpp_gateway.simulator.firmware.power import Power
from ocpp_gateway.simulator.firmware.transactions import Transactions
from ocpp_gateway.simulator.hardware import OPTIONAL_PROFILES
from ocpp_gateway.simulator.variation import Patch

Edit: TypeAlias = Callable[[Payload], object]  # Changes the payload in place.


def tuned(part: Patch, **attributes: object) -> Patch:
    if unknown := [name for name in attributes if not hasattr(part, name)]:
        raise AttributeError(f"{part.__name__} has no {unknown}")
    return type(part.__name__, (part,), attributes)


def dropping(name: str) -> Edit:
    return lambda payload: payload.pop(name, None)


def setting(**values: object) -> Edit:
    return lambda payload: payload.update(values)


def sending(action: str, edit: Edit, **only: object) -> Patch:
    """Edits the charger's own requests; `only` names fields that a request must have to be edited."""

    class Sending(Outbox):
        def body(self, call: Call) -> Payload:
            payload = super().body(call)
            if call.action == action and _has(payload, only):
                edit(payload := deepcopy(payload))
            return payload

    return Sending


def withholding(action: str, **only: object) -> Patch:
    """The charger believes that it sent these requests, and does so only when triggered."""

    class Withholding(Outbox):
        def transmit(self, call: Call) -> None:
            if call.action == action and _has(call.payload, only) and not call.requested:
                self.part(Backlog).discard(call)
                self.pump()
            else:
                super().transmit(call)

    return Withholding


def answering(action: str, edit: Edit, **only: object) -> Patch:
    """Does what is asked, and then edits the answer."""

    class Answering(Dispatcher):
        def handle(self, name: str, request: Payload) -> Payload:
            answer = super().handle(name, request)
            if name == action and _has(request, only):
                edit(answer)
            return answer

    return Answering


def merely_saying(word: str, action: str, **only: object) -> Patch:
    """Answers with this status, and does nothing."""

    class MerelySaying(Dispatcher):
        def handle(self, name: str, request: Payload) -> Payload:
            return status(word) if name == action and _has(request, only) else super().handle(name, request)

    return MerelySaying


def rewording(action: str, **words: str) -> Patch:
    """Does what it should, and then gives another status in place of each of these."""
    return answering(action, lambda answer: answer.update(status=words.get(answer["status"], answer["status"])))


def erring(code: str, action: str, where: Callable[[Payload], object]) -> Patch:
    """Answers such a request with a CALLERROR."""

    class Erring(Dispatcher):
        def handle(self, name: str, request: Payload) -> Payload:
            if name == action and where(request):
                raise Refusal(code)
            return super().handle(name, request)

    return Erring


def omitting(part: Patch, *methods: str) -> Patch:
    """These methods do nothing."""
    return tuned(part, **dict.fromkeys(methods, lambda *arguments: None))


def always(part: Patch, method: str, result: object) -> Patch:
    return tuned(part, **{method: lambda *arguments: result})


def with_keys(**changes: Key | str | None) -> Patch:
    """A string changes a key's factory value, a Key adds or replaces one, and None removes one."""

    class WithKeys(Configuration):
        def factory_keys(self) -> dict[str, Key]:
            keys = super().factory_keys()
            for name, change in changes.items():
                if change is None:
                    keys.pop(name, None)
                elif isinstance(change, Key):
                    keys[name] = change
                elif name in keys:
                    keys[name] = replace(keys[name], value=change)
            return keys

    return WithKeys


def without_feature(feature: str) -> Patch:
    class WithoutFeature(Configuration):
        def factory_keys(self) -> dict[str, Key]:
            keys = super().factory_keys()
            kept = [each for each in keys["SupportedFeatureProfiles"].value.split(",") if each != feature]
            return {**keys, "SupportedFeatureProfiles": Key("text", ",".join(kept), readonly=True)}

    assert feature in OPTIONAL_PROFILES
    return WithoutFeature


def only_storing(inert: str) -> Patch:
    """A new value of the key reads back, and never comes into force."""

    class OnlyStoring(Configuration):
        def change(self, key: str, value: str) -> str:
            if key != inert:
                return super().change(key, value)
            self.stored[key] = value
            return "Accepted"

        def power_up(self) -> None:
            kept = self.in_force[inert]
            super().power_up()
            self.in_force[inert] = kept

    return OnlyStoring


def reading_back(stale: str, value: str | None = None) -> Patch:
    """The key works, and always reads as this value, or as it left the factory."""

    class ReadingBack(Configuration):
        def describe(self, key: str) -> Payload:
            entry = super().describe(key)
            return {**entry, "value": value or self.keys[key].value} if key == stale else entry

    return ReadingBack


def stopping_after_boot(late_reason: str) -> Patch:
    """On this kind of reset it goes down at once, so the StopTransaction waits in the queue."""

    class StoppingAfterBoot(Power):
        def wind_down(self, reason: str) -> None:
            def cut() -> None:
                self.part(Transactions).stop_all(reason)
                self.restart(reason)

            if reason == late_reason:
                self.after(0.1, cut)
            else:
                super().wind_down(reason)

    return StoppingAfterBoot


def _has(payload: Any, fields: dict[str, object]) -> bool:
    return isinstance(payload, dict) and all(payload.get(name) == value for name, value in fields.items())
