"""What a run asks of its operator, and the answers."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal, InvalidOperation
from typing import IO

from django.db import transaction
from django.utils import timezone

from certification.fields import plain
from certification.files import require_size
from certification.files import store as store_file
from certification.models import Member
from certification.quotas.loose_files import store_within_quota
from certification.refusal import Refused
from certification.text import Text, _
from ocpp_gateway.bench.events import Answer, Asking, Event, Prompt, event_of, open_prompt
from ocpp_gateway.journal import store
from ocpp_gateway.journal.rows import lock_journals
from ocpp_gateway.models import Run
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.runs.access import join_run
from ocpp_gateway.services.chargers import require_operator

ATTACHMENT_LIMIT_MIB = 50
LONGEST_REMARK = 1000
# While a prompt is open the bench only waits, so the prompt is among its last few entries.
_RECENT = 20
_LOOK_BACK = 200  # Entries in which the prompt before is sought.
_LATE_TAP = timedelta(minutes=2)
_WHY_CLOSED = {
    "happened": _("The charger has reported this step, so it closed by itself."),
    "answered": _("{name} has answered this step."),
    "expired": _("This step closed by itself, since nobody answered in time."),
    "abandoned": _("This step closed by itself, since the test was interrupted."),
}


@dataclass(frozen=True)
class Closed:
    prompt: Prompt
    reason: Text
    has_happened: bool


def waiting_prompt(run: Run) -> Prompt | None:
    if run.ended_at:
        return None
    recent = store.bench_entries(run).reverse()[:_RECENT]
    return open_prompt(reversed(store.as_entries(recent)))


def just_closed(run: Run, waiting: Prompt | None, member: Member) -> Closed | None:
    """The latest prompt, if it closed without this member's answer, which may therefore still be on its way."""
    if run.ended_at or not run.has_asked:
        return None
    earlier = store.bench_entries(run)
    if waiting:
        earlier = earlier.filter(position__lt=waiting.position)
    why, by = "", ""
    for entry in store.as_entries(earlier.reverse()[:_LOOK_BACK]):
        event = event_of(entry)
        if not why and (waiting.at if waiting else timezone.now()) - entry.at > _LATE_TAP:
            break
        if event == Event.PROMPT_CLOSED:
            why = entry.details["why"]
        elif event == Event.ANSWER:
            by = entry.details["by"]
        elif event == Event.PROMPT:
            if why and by != str(member):
                return Closed(Prompt.load(entry), _WHY_CLOSED[why].of(name=by), why == "happened")
            break
    return None


def answer_prompt(
    run: Run,
    position: int,
    *,
    actor: Member,
    value: str = "",
    declined: bool = False,
    remark: str = "",
    file: IO[bytes] | None = None,
    file_name: str = "",
) -> None:
    """`position` names the prompt, so that a late answer is never taken for the next one's."""
    require_operator(actor, run.charger)
    _open_prompt(run, position)  # Before a file is stored for it.
    attached = _keep(run, file, file_name) if file else None
    with transaction.atomic():
        join_run(run, actor)
        lock_journals([run.charger_id])
        prompt = _open_prompt(run, position)
        value = "" if declined else _usable(prompt, value, has_file=bool(attached))
        answer = Answer(position, str(actor), value, declined, attached, remark[:LONGEST_REMARK])
        run.attach(store.append(run.charger, Kind.BENCH, answer.encode()))


def _open_prompt(run: Run, position: int) -> Prompt:
    run.refresh_from_db(fields=["ended_at"])
    prompt = waiting_prompt(run)
    if prompt is None or prompt.position != position:
        raise Refused(_("That step has closed, so your answer was not needed."))
    return prompt


def _keep(run: Run, file: IO[bytes], name: str) -> dict[str, str | int]:
    name = "".join(character for character in name if character.isprintable())[-255:] or "attachment"
    require_size(name, file, ATTACHMENT_LIMIT_MIB)
    stored = store_file(file) if run.is_official else store_within_quota(run.charger.order, file)
    return {"name": name, "size": stored.size, "sha256": stored.sha256}


def _usable(prompt: Prompt, value: str, *, has_file: bool) -> str:
    match prompt.asking:
        case Asking.CHOICE if value not in prompt.choices:
            raise Refused(_("Choose one of the answers."))
        case Asking.CHOICE:
            return value
        case Asking.VALUE:
            return _number(value)
        case Asking.FILE if not has_file:
            raise Refused(_("Attach a file."))
    return ""


def _number(typed: str) -> str:
    """A comma is refused, not guessed at: 7,400 is either 7400 or 7.4, and a verdict hangs on it."""
    complaint = _("Give a number, with a point before any decimals and no other separator.")
    try:
        number = Decimal(plain(typed))
    except InvalidOperation:
        raise Refused(complaint) from None
    if not number.is_finite() or len(typed) > 30 or abs(number.adjusted()) > 12:
        raise Refused(complaint)
    return f"{number:f}"
