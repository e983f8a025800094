"""What the platform's own app shows, as the operator reads it. Each reading needs its screenshot."""

from collections.abc import Sequence
from dataclasses import replace

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Asking
from ocpp_gateway.bench.expectations import Seen, one_of
from ocpp_gateway.bench.messages import Message
from ocpp_gateway.bench.operator import Done, ask, choose, declined
from ocpp_gateway.plans.steps.app import SAME_STATUS
from ocpp_gateway.plans.steps.display import STATUSES, Screen, ask_values
from ocpp_gateway.plans.steps.platform import APP, sound_platform
from ocpp_gateway.plans.steps.statuses import status_wait, statuses_from
from ocpp_gateway.protocol.samples import ENERGY, POWER

_STEP = {"path": APP, "fields": {"connector": 1}, "screenshot": True}
_LAG_SECONDS = 60  # An app may ask its platform for news only once a minute.
_QUESTIONS = {
    ENERGY: (_("What energy does the app show for connector {connector}?"), "kWh"),
    POWER: (_("What power does the app show for connector {connector}?"), "kW"),
}


def check_status_in_app(bench: Bench, message: Message) -> None:
    """One that differs is read again, once the app has had time to follow, and counts if the platform is well."""
    seen = _status(bench)
    if seen.value not in _truthful(bench, message):
        bench.watch(status_wait(bench))
        seen = _status(bench)
    if seen.value not in _truthful(bench, message):
        sound_platform(bench)
    seen = seen.resting_on(message.position, bench.here.position)
    bench.check("app", SAME_STATUS, seen, one_of(*_truthful(bench, message)))


def _truthful(bench: Bench, message: Message) -> tuple[str, ...]:
    """An app has words of its own for a pause, or shows it as charging."""
    statuses = statuses_from(bench, message)
    is_paused = any(each.startswith("Suspended") for each in statuses)
    return tuple(dict.fromkeys((*statuses, "Charging", "other"))) if is_paused else statuses


def _status(bench: Bench) -> Seen:
    question = _("Which status does the app show for connector {connector}?").of(connector=1)
    done, seen = choose(bench, question, STATUSES, _STEP)
    return seen.resting_on(*_screenshot(bench, [done]))


def _values(bench: Bench) -> dict[str, Seen]:
    answers, shown = ask_values(bench, _QUESTIONS, _STEP)
    evidence = _screenshot(bench, answers)
    return {name: replace(seen, evidence=(*seen.evidence, *evidence)) for name, seen in shown.items()}


def _screenshot(bench: Bench, answers: Sequence[Done]) -> tuple[int, ...]:
    """It is asked for by itself only if none came with the answers."""
    if any(each.answer and each.answer.file for each in answers):
        return ()
    text = _("Attach a screenshot of what the app shows.")
    done = ask(bench, Asking.FILE, text, step=_STEP)
    if not (done.answer and done.answer.file):
        raise declined(text, done)
    return done.evidence


APP_SCREEN = Screen("app", _("The app agrees with the meter values"), _values, lambda bench: True, _LAG_SECONDS)
