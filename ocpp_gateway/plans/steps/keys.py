"""Reading configuration keys."""

from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.bench.messages import Reply
from ocpp_gateway.bench.undoing import Stage, undoes
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import FEATURE_PROFILES, HEARTBEAT, MINIMUM_STATUS
from ocpp_gateway.protocol.payloads import Setting
from ocpp_gateway.protocol.steering import AnswerBoot

TAKEN = ("Accepted", "RebootRequired")  # The answers to a change that is made.


def setting_in(reply: Reply, key: str) -> Setting | None:
    return next((each for each in payloads.settings(reply.result or {}) if each.key.casefold() == key.casefold()), None)


def value_in(reply: Reply, key: str) -> Seen:
    if reply.result is None:
        return reply.field("configurationKey")
    setting = setting_in(reply, key)
    return Seen(setting.value if setting else None, reply.evidence)


def _ask_for(bench: Bench, key: str) -> Reply:
    """One lost answer spoils no try, so the key is asked for again."""
    reply = bench.call("GetConfiguration", key=[key])
    return bench.call("GetConfiguration", key=[key]) if reply.gave_up else reply


def read_key(bench: Bench, key: str) -> Seen:
    """For a check, which fails without an answer."""
    return value_in(_ask_for(bench, key), key)


def answer_about(bench: Bench, key: str) -> Reply:
    """Silence blocks the case, since it does not show the key to be absent."""
    if (reply := _ask_for(bench, key)).gave_up:
        raise Blocked(reply.trouble, reply.evidence)
    return reply


def key_value(bench: Bench, key: str) -> str | None:
    """For a case that goes by the key."""
    setting = setting_in(answer_about(bench, key), key)
    return setting.value if setting else None


def known_key(bench: Bench, key: str) -> str | None:
    """For a key that does not change: it is read once in a run."""
    if key.casefold() not in bench.known.keys:
        key_value(bench, key)
    setting = bench.known.keys.get(key.casefold())
    return setting.value if setting else None


def known_number(bench: Bench, key: str) -> int | None:
    return payloads.integer(known_key(bench, key))


def profile_names(listed: str | None) -> set[str]:
    """Those in a value of SupportedFeatureProfiles, case-folded and without spaces."""
    return {each.replace(" ", "").casefold() for each in payloads.comma_list(listed)}


def supports(bench: Bench, profile: str) -> bool | None:
    """None if the charger does not list its feature profiles."""
    listed = profile_names(known_key(bench, FEATURE_PROFILES))
    return profile.casefold() in listed if listed else None


def same_value(one: str | None, other: str | None) -> bool:
    """Lists are compared as sets, numbers as numbers, and everything without regard to case."""
    if (number := payloads.decimal(one)) is not None:
        return number == payloads.decimal(other)
    first, second = ({item.casefold() for item in payloads.comma_list(each)} for each in (one, other))
    return first == second


def keep_for_undo(bench: Bench, key: str) -> Setting | None:
    """Reads the key afresh, and journals that this is what it goes back to."""
    setting = setting_in(answer_about(bench, key), key)
    if setting and not setting.readonly:
        bench.will_undo(f"key {key}", key=key, value=setting.value or "")
    return setting


def _hold_heartbeat(bench: Bench) -> None:
    """Should it boot from here on, our answer must not undo the undoing."""
    interval = payloads.integer(bench.known.undo.get(f"key {HEARTBEAT}", {}).get("value"))
    if interval and interval > 0:
        bench.steer(AnswerBoot("Accepted", interval))


@undoes("key", stage=Stage.KEY, prepare=_hold_heartbeat)
def _restore_key(bench: Bench, key: str, value: str) -> bool:
    if same_value(read_key(bench, key).value, value):
        return True
    status = bench.call("ChangeConfiguration", key=key, value=value).status
    if status == "RebootRequired":
        bench.will_undo("reboot")
    if key == MINIMUM_STATUS:  # Every wait for a status goes by it, as last read.
        read_key(bench, key)
    return status in TAKEN
