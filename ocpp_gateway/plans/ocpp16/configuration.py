"""Configuration keys, and a vendor's own messages."""

from collections.abc import Iterable

from certification.text import Value, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import Expectation, Seen, equals, nothing, offenders, one_of, printable
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.plans.model import Need, case
from ocpp_gateway.plans.ocpp16.declaration import contradictions, listed_profiles
from ocpp_gateway.plans.ocpp16.metering import prove_sampling
from ocpp_gateway.plans.steps.keys import keep_for_undo, profile_names, read_key, same_value, setting_in, value_in
from ocpp_gateway.plans.steps.syntax import checking_syntax
from ocpp_gateway.plans.steps.transactions import check_answer
from ocpp_gateway.protocol import payloads
from ocpp_gateway.protocol.keys import (
    AUTHORISES_REMOTE,
    FEATURE_PROFILES,
    LIST_ENABLED,
    MAX_KEYS,
    REQUIRED_KEYS,
    SAMPLE_INTERVAL,
    UNLOCKS_AT_UNPLUGGING,
)

UNKNOWN_KEY = "GridcertNoSuchKey"
MOST_ASKED = 100
_REQUIRED_BY = {
    "LocalAuthListManagement": (LIST_ENABLED, "LocalAuthListMaxLength", "SendLocalListMaxLength"),
    "SmartCharging": (
        "ChargeProfileMaxStackLevel",
        "ChargingScheduleAllowedChargingRateUnit",
        "ChargingScheduleMaxPeriods",
        "MaxChargingProfilesInstalled",
    ),
}
# Any other required key must be writable.
_READ_ONLY = (
    MAX_KEYS,
    "NumberOfConnectors",
    FEATURE_PROFILES,
    *_REQUIRED_BY["LocalAuthListManagement"][1:],
    *_REQUIRED_BY["SmartCharging"],
)
_EITHER = (AUTHORISES_REMOTE, UNLOCKS_AT_UNPLUGGING)


@case("TC_019_CS", title=_("Read the keys"), seconds=(1, 1))
def read_keys(bench: Bench) -> None:
    """The charger has every key that its profiles require, each read-only or writable as OCPP says. It answers for as
    many at once as GetConfigurationMaxKeys allows. Its keys agree with the vendor's declaration."""
    listed = read_key(bench, FEATURE_PROFILES)
    has_core = Expectation("Core", lambda value: "core" in profile_names(value))
    bench.check("profiles", _("It lists its feature profiles"), listed, has_core)
    with checking_syntax(bench):
        reply = bench.call("GetConfiguration")
    settings = {each.key.casefold(): each for each in payloads.settings(reply.result or {})}
    keys = {name: each.value for name, each in settings.items()}
    optional = (
        key for profile, own in _REQUIRED_BY.items() if profile.casefold() in listed_profiles(keys) for key in own
    )
    required = (*REQUIRED_KEYS, *optional)

    def found(wrong: Iterable[Value]) -> Seen:
        return offenders(((reply.evidence[-1], each) for each in wrong), reply.evidence)

    absent = found(key for key in required if key.casefold() not in settings)
    bench.check("keys", _("All the keys come back"), absent, nothing(_("None missing")))
    if not settings:
        return
    judged = (key for key in required if key.casefold() in settings and key not in _EITHER)
    wrong = found(key for key in judged if settings[key.casefold()].readonly != (key in _READ_ONLY))
    bench.check("access", _("Each is read-only or writable as OCPP says"), wrong, nothing(_("None wrong")))
    denied = found(contradictions(bench.features, keys))
    bench.check("declared", _("The keys agree with the declaration"), denied, nothing(_("None")))
    counted = value_in(reply, "NumberOfConnectors")
    bench.check("connectors", _("NumberOfConnectors is as declared"), counted, equals(bench.features.connectors))
    _check_many(bench, [each.key for each in settings.values()], payloads.integer(keys.get(MAX_KEYS.casefold())) or 1)


@case("TC_021_CS", title=_("Change a key"), seconds=(46, 13), needs=(Need.VEHICLE,))
def change_key(bench: Bench) -> None:
    """MeterValueSampleInterval takes a new value, reads back so, and samples follow it.

    Our reading: RebootRequired is a success too.
    """
    prove_sampling(bench, gaps=2)


@case("TC_040_1_CS", title=_("Change an unknown key"), seconds=(1, 1))
def unknown_key(bench: Bench) -> None:
    """A key that the charger does not have is answered with NotSupported."""
    check_answer(bench, bench.call("ChangeConfiguration", key=UNKNOWN_KEY, value="true"), "NotSupported")


@case("TC_040_2_CS", title=_("Change a key to an invalid value"), seconds=(1, 1))
def invalid_value(bench: Bench) -> None:
    """A sample interval of -1 is rejected, or gets a CALLERROR, and the key keeps its value.

    Our reading: the CALLERROR may name any constraint violation, not only that of a property.
    """
    if (earlier := keep_for_undo(bench, SAMPLE_INTERVAL)) is None:
        raise Blocked(_("The charger lacks that key, or has it read-only."), (bench.known.last_heard,))
    check_answer(bench, bench.call("ChangeConfiguration", key=SAMPLE_INTERVAL, value="-1"), "Rejected", or_error=True)
    as_before = Expectation(printable(earlier.value), lambda value: same_value(value, earlier.value))
    bench.check("unchanged", _("The key keeps its value"), read_key(bench, SAMPLE_INTERVAL), as_before)


@case("TC_062_CS", title=_("A message of an unknown vendor"), seconds=(1, 1))
def data_transfer(bench: Bench) -> None:
    """A DataTransfer of an unknown vendor gets an answer that declines it. Accepted passes with a warning."""
    reply = bench.call("DataTransfer", vendorId="invalid.gridcert", messageId="Test")
    notes = [_("Warning: it accepts a message that it cannot know.")] if reply.accepted else []
    expected = one_of("UnknownVendorId", "UnknownMessageId", "Rejected", "Accepted")
    bench.check(
        "declined", _("It answers with a status that DataTransfer defines"), reply.field("status"), expected, *notes
    )


def _check_many(bench: Bench, names: list[str], at_once: int) -> None:
    """The key of Basic authentication can be listed, and never read."""
    readable = [name for name in names if len(name) <= 50 and name.casefold() != "authorizationkey"]
    asked = readable[: min(max(at_once, 1), MOST_ASKED)]
    reply = bench.call("GetConfiguration", key=asked)
    lost = offenders(
        ((reply.evidence[-1], printable(key)) for key in asked if not setting_in(reply, key)), reply.evidence
    )
    bench.check("at-once", _("It answers for as many keys as it allows"), lost, nothing(_("None missing")))
