"""Physical steps and readings: they go to the rig, and what it cannot do goes to the operator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from certification.text import Text, Value, _, dump
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.events import Answer, Asking, Event
from ocpp_gateway.bench.expectations import Seen, printable
from ocpp_gateway.bench.interruptions import Blocked

Awaited = Callable[[], object]


@dataclass(frozen=True)
class Done:
    """The charger's time to react starts when this is returned, so a person's slowness never counts against it."""

    since: int  # Where to look for the effect from.
    evidence: tuple[int, ...] = ()
    answer: Answer | None = None

    @property
    def by(self) -> str:
        return self.answer.by if self.answer else ""

    def behind(self, seen: Seen) -> Seen:
        """The same, resting on this step too."""
        return replace(seen, evidence=self.evidence + seen.evidence, attested_by=self.by)


def ask_rig(bench: Bench, method: str, path: str, **fields: Any) -> tuple[Done, Mapping[str, Any]] | None:
    """None if the rig cannot do this, which it is asked only once in a run."""
    action, connector = fields.get("action", ""), fields.get("connector", 1)
    if rig_lacks(bench, path, action, connector):
        return None
    asked, body = bench.rig(method, path, **fields)
    if body is None:
        bench.note(_lack(path, action, connector), True)
        return None
    return Done(asked.position, (asked.position,)), body


def rig_lacks(bench: Bench, path: str, action: str = "", connector: int = 1) -> bool:
    """What it cannot do at connector 1, it can do nowhere. But it may lack another connector, and still serve that."""
    return any(_lack(path, action, each) in bench.known.notes for each in (1, connector))


def _lack(path: str, action: str, connector: int) -> str:
    return f"rig lacks {path} {action}" + (f" at {connector}" if connector > 1 else "")


def perform(bench: Bench, instruction: Text, path: str, until: Awaited | None = None, **fields: Any) -> Done:
    if by_rig := ask_rig(bench, "POST", path, **fields):
        return by_rig[0]
    return instruct(bench, instruction, until, {"path": path, "fields": fields})


def instruct(bench: Bench, instruction: Text, until: Awaited | None, step: Mapping[str, Any]) -> Done:
    done = ask(bench, Asking.INSTRUCTION, instruction, until=until, step=step)
    if done.answer and done.answer.declined:
        raise declined(instruction, done)
    return done


def declined(text: Text, done: Done) -> Blocked:
    reason = _("{name} could not do this: {step}").of(name=printable(done.by), step=text)
    return Blocked(reason, done.evidence)


def ask(
    bench: Bench,
    asking: Asking,
    text: Text,
    *,
    step: Mapping[str, Any],
    until: Awaited | None = None,
    choices: Mapping[str, Value] | None = None,
    unit: str = "",
) -> Done:
    """Ends with an answer, or with none once `until` is true. Raises Blocked if neither comes."""
    if not bench.known.run.attended:
        raise Blocked(_("No rig can do this, and nobody attends the run: {step}").of(step=text), (bench.here.position,))
    within = bench.settings.operator_wait
    labels = {key: dump(label) for key, label in (choices or {}).items()}
    details = {"asking": asking, "text": dump(text), "choices": labels, "unit": unit, "seconds": within, "step": step}
    prompt = bench.log(Event.PROMPT, **details).position
    answers = bench.known.answers
    settled = bench.wait(lambda: prompt in answers or (until and until()), within)
    position, answer = answers.get(prompt, (prompt, None))
    why = "answered" if answer else "happened" if settled else "expired"
    closed = bench.log(Event.PROMPT_CLOSED, prompt=prompt, why=why).position
    if not settled:
        raise Blocked(_("The operator did not answer: {step}").of(step=text), (prompt, closed))
    return Done(prompt, (prompt, position), answer)


def choose(bench: Bench, question: Text, choices: Mapping[str, Value], step: Mapping[str, Any]) -> tuple[Done, Seen]:
    """The key that the operator chose, shown by its label. Raises Blocked if they chose none."""
    done = ask(bench, Asking.CHOICE, question, choices=choices, step=step)
    if done.answer is None or done.answer.declined or done.answer.value not in choices:
        raise declined(question, done)
    return done, done.behind(Seen(done.answer.value, shown=choices[done.answer.value]))
