"""A.2 and A.3: reading and changing the configuration."""

from certification.text import _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, nothing, offenders, printable
from ocpp_gateway.plans.model import case
from ocpp_gateway.plans.parameters import Names, Number
from ocpp_gateway.plans.steps.configuration import change_name, check_change, configure, refusal_note, sort_out
from ocpp_gateway.plans.steps.keys import answer_about, known_number, setting_in, value_in
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import (
    AUTHORISES_REMOTE,
    FEATURE_PROFILES,
    HEARTBEAT,
    PING,
    REQUIRED_KEYS,
    SAMPLE_INTERVAL,
    SAMPLED_DATA,
)
from ocpp_gateway.protocol.samples import ENERGY, POWER

_SAMPLE = Number("changed_sample_interval", _("MeterValueSampleInterval, in A.3 (s)"), 10, 1, 3600)
_PING = Number("changed_ping_interval", _("WebSocketPingInterval, in A.3 (s)"), 30, 1, 3600)
_HEARTBEAT = Number("changed_heartbeat_interval", _("HeartbeatInterval, in A.3 (s)"), 10, 1, 86_400)
# By check id: the key, its value, and whether a charger may refuse it.
_CHANGES: dict[str, tuple[str, str | Number, bool]] = {
    "sample-interval": (SAMPLE_INTERVAL, _SAMPLE, False),
    "ping": (PING, _PING, True),
    "authorize-remote": (AUTHORISES_REMOTE, "true", False),
    "heartbeat": (HEARTBEAT, _HEARTBEAT, False),
    "attempt-interval": ("OCPPCommCtrlrMessageAttemptIntervalBoo", "5", True),
    "start-point": ("TxCtrlrTxStartPoint", "Authorization", True),
    "free-charge": ("FreeChargeMode", "true", True),
}
_ALL_KEYS = (SAMPLED_DATA, *(key for key, _value, _optional in _CHANGES.values()))
_KEYS = Names("changed_keys", _("Keys to change, in A.3"), _ALL_KEYS, _ALL_KEYS)
PARAMETERS = (_SAMPLE, _PING, _HEARTBEAT, _KEYS)


@case("A.2", title=_("Configuration exchange"), seconds=(1, 1))
def configuration_exchange(bench: Bench) -> None:
    """GetConfiguration with an empty list returns every key that the charger has, with its read-only flag, and names
    the supported feature profiles."""
    reply = bench.call("GetConfiguration", key=[])
    items = payloads.objects(payloads.field(reply.result, "configurationKey"))
    count = Seen(len(items), reply.evidence) if reply.result is not None else reply.field("configurationKey")
    if not bench.check(
        "keys", _("The charger lists its keys"), count, Expectation(_("At least {least}").of(least=1), bool)
    ):
        return
    where = reply.evidence[-1]
    unflagged = [
        (where, printable(each.get("key"))) for each in items if payloads.boolean(each.get("readonly")) is None
    ]
    bench.check(
        "readonly",
        _("Each key says whether it is read-only"),
        offenders(unflagged, reply.evidence),
        nothing(_("None missing")),
    )
    core = Expectation("Core", lambda value: "core" in (each.casefold() for each in payloads.comma_list(value)))
    bench.check("profiles", _("It names its feature profiles"), value_in(reply, FEATURE_PROFILES), core)

    unlisted = [key for key in REQUIRED_KEYS if setting_in(reply, key) is None]
    by_name = {key: value_in(answer_about(bench, key), key) for key in unlisted}
    left_out = [(seen.evidence[-1], key) for key, seen in by_name.items() if seen.value is not None]
    lacking = [key for key, seen in by_name.items() if seen.value is None]
    notes = [_("It lacks keys that OCPP requires: {keys}").of(keys=lacking)] if lacking else []
    name = _("The list leaves out no key that the charger has")
    missing = offenders(left_out, reply.evidence)
    missing = missing.put_as(_("Missing: {value}")) if left_out else missing
    bench.check("complete", name, missing, nothing(_("None missing")), *notes)


@case("A.3", title=_("Change configuration"), seconds=(2, 2))
def change_configuration(bench: Bench) -> None:
    """Eight keys are changed and read back.

    Our reading: a refusal is skipped for the three keys that OCPP 1.6 lacks, for WebSocketPingInterval, and for a
    read-only AuthorizeRemoteTxRequests. A charger that takes measurands only without phases passes with a note.
    """
    keys = _KEYS.under(bench.terms)
    if SAMPLED_DATA in keys:
        _change_measurands(bench)
    listed = {id: change for id, change in _CHANGES.items() if change[0] in keys}
    values = {
        key: value.under(bench.terms) if isinstance(value, Number) else value for key, value, _may in listed.values()
    }
    changes = configure(bench, values)
    for id, (key, _value, optional) in listed.items():
        change = changes[key]
        if change.refused and (optional or (key == AUTHORISES_REMOTE and change.readonly)):
            bench.skip(id, change_name(key), change.reply.trouble, change.reply.evidence)
        else:
            check_change(bench, id, change)


def _change_measurands(bench: Bench) -> None:
    lines = [] if bench.features.dc else [f"L{number}" for number in range(1, bench.features.phases + 1)]
    by_phase = [f"{name}.{line}" for name in ("Current.Import", POWER) for line in lines]
    by_phase += [ENERGY, *(f"Voltage.{line}-N" for line in lines)]
    bare = ["Current.Import", POWER, ENERGY, "Voltage"]
    longest = max(known_number(bench, f"{SAMPLED_DATA}MaxLength") or len(by_phase) + len(bare), 1)
    change = configure(bench, {SAMPLED_DATA: ",".join((by_phase if lines else bare)[:longest])})[SAMPLED_DATA]
    notes = []
    if lines and change.refused:
        change = configure(bench, {SAMPLED_DATA: ",".join(bare[:longest])})[SAMPLED_DATA]
        notes = [_("It refuses phase suffixes, which OCPP 1.6 does not define, so bare names were sent.")]
    if change.refused and not change.readonly:
        _lists, refused = sort_out(bench, SAMPLED_DATA, bare[:longest])
        notes = [refusal_note(refused)] if refused else []
    check_change(bench, "measurands", change, *notes)
