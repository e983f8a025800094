"""Items 11 and 12: changing and reading configuration keys."""

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Seen, equals, nothing, offenders, printable
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.observing import judge
from ocpp_gateway.plans.pea_volta.parameters import CHANGED_KEYS, READ_KEYS
from ocpp_gateway.plans.pea_volta.periods import observe_heartbeats, observe_pings
from ocpp_gateway.plans.pea_volta.retries import observe_retries
from ocpp_gateway.plans.pea_volta.sampling import observe_measurands, observe_sample_interval
from ocpp_gateway.plans.steps.configuration import configure
from ocpp_gateway.plans.steps.keys import key_value, known_number, value_in
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import (
    ATTEMPTS,
    HEARTBEAT,
    MAX_KEYS,
    PING,
    RETRY_INTERVAL,
    SAMPLE_INTERVAL,
    SAMPLED_DATA,
    STANDARD_KEYS,
)

_OBSERVED = {
    SAMPLED_DATA: (observe_measurands, ("measurands-set", "narrowed", "measurands", "soc")),
    SAMPLE_INTERVAL: (observe_sample_interval, ("sample-set", "sample-period")),
    PING: (observe_pings, ("ping-set", "ping-period")),
    HEARTBEAT: (observe_heartbeats, ("heartbeat-set", "heartbeat-period")),
    ATTEMPTS: (observe_retries, ("attempts-set", "attempts")),
    RETRY_INTERVAL: (observe_retries, ("retry-set", "first-gap")),
}
_JUST_SET = {ATTEMPTS: 5, RETRY_INTERVAL: 70}


@case(
    "PEA-11",
    title=_("Change configuration"),
    seconds=(1, 1),
    needs=(Need.VEHICLE,),
    observations=tuple(dict.fromkeys(observation for observation, _ids in _OBSERVED.values())),
)
def change_configuration(bench: Bench) -> None:
    """The six keys of PEA-13, PEA-14 and PEA-17 to PEA-20 change, read back and take effect."""
    for observation, ids in (_OBSERVED[key] for key in CHANGED_KEYS.under(bench.terms)):
        judge(bench, observation, *ids)


@case("PEA-12", title=_("Get configuration"), seconds=(1, 1))
def get_configuration(bench: Bench) -> None:
    """Nine keys come back, each of the right type. No request asks for more than GetConfigurationMaxKeys.
    NumberOfConnectors is as declared, and the two retry keys show values just set.

    Our reading: the form's `TransactionMessageAttemps` is a misspelling, so we ask for TransactionMessageAttempts.
    """
    keys = READ_KEYS.under(bench.terms)
    set_to = {key: _another(bench, key, value) for key, value in _JUST_SET.items() if key in keys}
    changes = configure(bench, set_to)
    values = _read(bench, keys)
    evidence = [position for seen in values.values() for position in seen.evidence]

    absent = [(seen.evidence[-1], key) for key, seen in values.items() if seen.value is None]
    missing = offenders(absent, evidence)
    missing = missing.put_as(_("Missing: {value}")) if absent else missing
    bench.check("keys", _("All the keys come back"), missing, nothing(_("None missing")))
    wrong: list[tuple[int, Value]] = [
        (seen.evidence[-1], printable(f"{key}={seen.value}"))
        for key, seen in values.items()
        if seen.value is not None and not _is_of_its_type(key, seen.value)
    ]
    if len(absent) < len(values):
        bench.check("types", _("Each value is of its key's type"), offenders(wrong, evidence), nothing(_("None wrong")))
    if "NumberOfConnectors" in keys:
        name = _("NumberOfConnectors is as declared")
        bench.check("connectors", name, values["NumberOfConnectors"], equals(bench.features.connectors))
    for key, change in changes.items():
        seen = values[key] if change.taken else Seen(None, change.reply.evidence, change.reply.trouble)
        bench.check("just-set", _("The two retry keys show the values just set"), seen, equals(set_to[key]))


def _another(bench: Bench, key: str, value: int) -> int:
    return value + 1 if payloads.integer(key_value(bench, key)) == value else value


def _read(bench: Bench, keys: tuple[str, ...]) -> dict[str, Seen]:
    at_once, values = max(known_number(bench, MAX_KEYS) or 1, 1), {}
    for first in range(0, len(keys), at_once):
        asked = keys[first : first + at_once]
        reply = bench.call("GetConfiguration", key=list(asked))
        values.update({key: value_in(reply, key) for key in asked})
    return values


def _is_of_its_type(key: str, value: str) -> bool:
    match STANDARD_KEYS.get(key):
        case ("boolean", _required):
            return payloads.boolean(value) is not None
        case ("integer", _required):
            return value.strip().isascii() and value.strip().isdigit()
    return True
