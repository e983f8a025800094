"""The checklist's values and lists, which a lab's revision may change."""

from certification.text import _
from ocpp_gateway.bench.bench import STEERING_LAPSES
from ocpp_gateway.bench.terms import InvalidTerms
from ocpp_gateway.bench.timings import OFFICIAL, Timings
from ocpp_gateway.plans.parameters import Names, Number
from ocpp_gateway.protocol.keys import (
    ATTEMPTS,
    AUTHORISES_OFFLINE,
    CONNECTION_TIMEOUT,
    HEARTBEAT,
    MAX_KEYS,
    PING,
    RETRY_INTERVAL,
    SAMPLE_INTERVAL,
    SAMPLED_DATA,
    STANDARD_KEYS,
)
from ocpp_gateway.protocol.samples import ENERGY, POWER

_DAY = 86_400
_MOST_MARKS = 12
_LONGEST_RETRIES = int(0.9 * STEERING_LAPSES.total_seconds())

_SAMPLED = (ENERGY, POWER, "Voltage", "Current.Import", "Power.Offered", "SoC")
_OTHER_MEASURANDS = (
    "Current.Export",
    "Current.Offered",
    "Energy.Active.Export.Register",
    "Energy.Active.Export.Interval",
    "Energy.Active.Import.Interval",
    "Energy.Reactive.Export.Register",
    "Energy.Reactive.Export.Interval",
    "Energy.Reactive.Import.Register",
    "Energy.Reactive.Import.Interval",
    "Frequency",
    "Power.Active.Export",
    "Power.Factor",
    "Power.Reactive.Export",
    "Power.Reactive.Import",
    "RPM",
    "Temperature",
)
_CHANGED = (SAMPLED_DATA, SAMPLE_INTERVAL, PING, HEARTBEAT, ATTEMPTS, RETRY_INTERVAL)
_READ = (
    MAX_KEYS,
    "SendLocalListMaxLength",
    "NumberOfConnectors",
    CONNECTION_TIMEOUT,
    "ResetRetries",
    ATTEMPTS,
    RETRY_INTERVAL,
    AUTHORISES_OFFLINE,
    "ReserveConnectorZeroSupported",
)

CHANGED_KEYS = Names("changed_keys", _("Keys to change, in PEA-11"), _CHANGED, _CHANGED)
READ_KEYS = Names("read_keys", _("Keys to read, in PEA-12"), _READ, (*_READ, *STANDARD_KEYS), is_open=True)
MEASURANDS = Names(
    "measurands", _("Sampled measurands, in PEA-14"), _SAMPLED, _SAMPLED + _OTHER_MEASURANDS, always=(ENERGY, POWER)
)
PARAMETERS = (
    Number("sample", _("Sample interval, in PEA-13 (s)"), OFFICIAL.sample, 5, 300),
    Number("short_aligned", _("Short aligned interval, in PEA-15 and PEA-16 (s)"), OFFICIAL.short_aligned, 300, 3600),
    Number("long_aligned", _("Long aligned interval, in PEA-15 (s)"), OFFICIAL.long_aligned, 600, 7200),
    Number("attempts", _("Message attempts, in PEA-17"), OFFICIAL.attempts, 3, 20),
    Number("retry", _("Retry interval, in PEA-18 (s)"), OFFICIAL.retry, 10, 600),
    Number("ping", _("Ping interval, in PEA-19 (s)"), OFFICIAL.ping, 10, 600),
    Number("heartbeat", _("Heartbeat interval, in PEA-20 (s)"), OFFICIAL.heartbeat, 30, 1800),
    CHANGED_KEYS,
    READ_KEYS,
    MEASURANDS,
)


def retrying_seconds(periods: Timings) -> int:
    """The growing gaps, and the wait for one attempt too many."""
    return (periods.attempts * (periods.attempts - 1) // 2 + periods.attempts + 1) * periods.retry


def check_periods(periods: Timings) -> None:
    """What the values must hold to between them, or the cases could not tell right from wrong."""
    for name in ("short_aligned", "long_aligned"):
        if _DAY % getattr(periods, name):
            raise InvalidTerms(name, _("An aligned interval must divide the day's 86,400 s evenly."))
    marks, rest = divmod(periods.long_aligned, periods.short_aligned)
    if rest or not 2 <= marks <= _MOST_MARKS:
        reason = _("The long interval must be a whole multiple of the short one, from 2 to {most} times.")
        raise InvalidTerms("long_aligned", reason.of(most=_MOST_MARKS))
    if retrying_seconds(periods) > _LONGEST_RETRIES:
        reason = _("So many attempts at this interval would take {seconds} s. The limit is {most} s.")
        raise InvalidTerms("retry", reason.of(seconds=retrying_seconds(periods), most=_LONGEST_RETRIES))
