"""Changing configuration keys. Each goes back to its earlier value when the case ends."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from certification.text import Text, _
from certification.verdicts import Verdict
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen
from ocpp_gateway.bench.interruptions import Blocked, TooShort
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.plans.steps.keys import TAKEN, keep_for_undo, key_value, read_key, same_value
from ocpp_gateway.plans.steps.reboots import restart
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import HEARTBEAT
from ocpp_gateway.protocol.steering import AnswerBoot

Value = str | int
Preferences = Mapping[str, Value | tuple[Value, ...]]


@dataclass(frozen=True)
class Change:
    key: str
    value: str
    earlier: str | None
    readonly: bool
    reply: Reply
    read_back: Seen
    boot: int | None = None  # Of the reboot that it waited for.

    @property
    def since(self) -> int:
        """Where it came into force. Until a required reboot, a charger rightly goes by the old value."""
        return self.boot or self.reply.request

    @property
    def taken(self) -> bool:
        return self.reply.status in TAKEN

    @property
    def refused(self) -> bool:
        """It said no, in whatever way, rather than nothing."""
        return not self.taken and self.reply.frame is not None

    @property
    def holds(self) -> bool:
        return self.taken and self.read_back.value is not None and same_value(self.read_back.value, self.value)


def configure(bench: Bench, wanted: Mapping[str, Value], preferred: Preferences | None = None) -> dict[str, Change]:
    """Sets keys, with one reboot if any asks for it.

    `preferred` keys only make the case easier to judge: the first value that the charger takes will do, or none.
    """
    helpers = [change for key, values in (preferred or {}).items() if (change := _prefer(bench, key, values))]
    changes = {key: _change(bench, key, str(value), keep_for_undo(bench, key)) for key, value in wanted.items()}
    if any(change.reply.status == "RebootRequired" for change in [*helpers, *changes.values()]):
        boot = restart(bench)
        for key, change in changes.items():
            stale = change.taken and not change.holds  # It may show a value only once that is in force.
            read_back = read_key(bench, key) if stale else change.read_back
            changes[key] = replace(change, read_back=read_back, boot=boot.position)
    return changes


def prefer(bench: Bench, preferred: Preferences) -> None:
    configure(bench, {}, preferred)


def require(bench: Bench, needed: Mapping[str, Value], preferred: Preferences | None = None) -> None:
    """For keys that the case is not about, and cannot do without. One that is absent or read-only skips the case."""
    prefer(bench, {**(preferred or {}), **needed})
    for key, value in needed.items():
        if not holds(bench, key, value):
            setting, reason = bench.known.keys.get(key.casefold()), _("The case needs {key} to be {value}. {cause}")
            is_fixed = setting is None or setting.readonly
            cause = (
                _("The charger lacks that key, or has it read-only.") if is_fixed else _("The charger refuses that.")
            )
            verdict = Verdict.SKIPPED if is_fixed else Verdict.INCOMPLETE
            raise Blocked(reason.of(key=key, value=value, cause=cause), (bench.known.last_heard,), verdict)


def holds(bench: Bench, key: str, value: Value) -> bool:
    """It is read again unless it was last read so, since some show a new value only after their reboot."""
    setting = bench.known.keys.get(key.casefold())
    return bool(setting and same_value(setting.value, str(value))) or same_value(key_value(bench, key), str(value))


def sort_out(bench: Bench, key: str, items: list[str]) -> tuple[list[list[str]], list[str]]:
    """For a list that was refused: shorter ones that the key takes, and the items that it takes in none.

    It leaves the key at any of them, and does not reboot, so `configure` must follow.
    """

    def takes(*listed: str) -> bool:
        return bench.call("ChangeConfiguration", key=key, value=",".join(listed)).status in TAKEN

    lists: list[list[str]] = []
    refused = []
    for item in items:
        if lists and takes(*lists[-1], item):
            lists[-1].append(item)
        elif takes(item):
            lists.append([item])
        else:
            refused.append(item)
    return lists, refused


def refusal_note(refused: list[str]) -> Text:
    return _("Tried one by one, it refuses {measurands}.").of(measurands=refused)


def allow_for_rehearsal(bench: Bench, change: Change, official: int) -> None:
    """Raises TooShort if a period was refused only because a rehearsal makes it short."""
    shortened = bench.terms.rehearsal and int(change.value) < official
    if shortened and change.refused and configure(bench, {change.key: official})[change.key].taken:
        reason = _("It refuses {value} for {key}, and takes {official}.")
        raise TooShort(reason.of(value=change.value, key=change.key, official=official), change.reply.evidence)


def change_name(key: str) -> Text:
    return _("{key} is changed and reads back").of(key=key)


def check_change(bench: Bench, id: str, change: Change, *notes: Text) -> bool:
    if change.taken:
        seen = replace(change.read_back, evidence=change.reply.evidence + change.read_back.evidence)
    else:
        seen = Seen(None, change.reply.evidence, change.reply.trouble)
    expected = Expectation(change.value, lambda value: same_value(value, change.value))
    return bench.check(id, change_name(change.key), seen, expected, *notes)


def current_number(bench: Bench, key: str) -> int | None:
    """As last read."""
    setting = bench.known.keys.get(key.casefold())
    return payloads.integer(setting.value) if setting else None


def _prefer(bench: Bench, key: str, values: Value | tuple[Value, ...]) -> Change | None:
    earlier = keep_for_undo(bench, key)
    if earlier is None or earlier.readonly:
        return None
    for value in values if isinstance(values, tuple) else (values,):
        if same_value(earlier.value, str(value)):
            return None
        if (change := _change(bench, key, str(value), earlier)).taken:
            return change
    return None


def _change(bench: Bench, key: str, value: str, earlier: payloads.Setting | None) -> Change:
    reply = bench.call("ChangeConfiguration", key=key, value=value)
    change = Change(key, value, earlier and earlier.value, bool(earlier and earlier.readonly), reply, Seen(None))
    if not change.taken:
        return change
    if key == HEARTBEAT:  # Or the answer to a boot would overwrite it.
        bench.steer_also(AnswerBoot("Accepted", int(value)))
    return replace(change, read_back=read_key(bench, key))
