"""The decision rules in words. The vendor is told them beforehand, and the report prints the same sentences."""

from certification.text import Text, _
from routeb.judging.terms import Policy

PROOF_LIMIT = _("A reference taken every 15 minutes bounds each value, but cannot prove that each minute was read.")
CLIENT_DUTIES = (
    _("Read every meter every minute. Send its three cumulative registers: kWh sell, kWh buy and kVARh."),
    _("Leave no row for a read that failed. Never repeat or estimate a value."),
    _("Upload each hour's files within 15 minutes after the hour, the last by 12:15 on Friday."),
    _("After Friday's power cut, keep reading every minute, and upload every 15 minutes for two hours."),
)
_LATE_ROWS = {
    "count": _("A correct row is a success even if it came after its hour's deadline, up to the final deadline."),
    "miss": _("A correct row is a success only if it came by its hour's deadline."),
}
_READING = (
    _(
        "INT-HAN-1 runs from Monday 12:00 to Friday 12:00. Each module must succeed in at least {pass_percent}% of "
        "the minutes, each week. An hour's rows are due {grace_minutes} minutes after it ends."
    ),
    _(
        "A row is correct if each register lies between the lab's reference readings before and after it, give or "
        "take the meter model's tolerance, and {clock_slack_minutes} minutes for the client's clock. Where those "
        "readings are more than {reference_gap_minutes} minutes apart, the minute is unverified, and a result that "
        "depends on it is incomplete."
    ),
    _(
        "Rows decide, not file names. The last row to arrive for a minute is judged, as of when its values first "
        "came. A row stamped more than {clock_slack_minutes} minutes after its own arrival is ignored."
    ),
)
_EXCLUSIONS = _(
    "Minutes in which the lab's bench or server was at fault are excluded, and deadlines move past them. With "
    "less than {least_window_percent}% of the window left, the result is the lab's error."
)
_PACKETS = _(
    "In both tests the client may send at most {packet_limit} packets in a calendar second towards the meters. "
    "The lab must have captured {capture_hours_percent}% of each test's time, without dropping packets."
)
# An amended report states the rule that its campaign was judged by.
_PACKETS_BY_VERSION = {
    "1": _(
        "In both tests the client may send at most {packet_limit} packets in a calendar second towards the meters. "
        "INT-HAN-1 needs captured packets in {capture_hours_percent}% of its hours, and INT-HAN-2 one after the "
        "power returns."
    )
}
_THE_REST = (
    _(
        "INT-HAN-2 cuts the power for {cut_minutes} minutes. Within {rejoin_minutes} minutes of its return, each "
        "module must deliver a correct row that is above the first reference since then. If the meter moves by at "
        "most {idle_tolerances} tolerances in {idle_minutes} minutes, any correct row will do."
    ),
    _("A flag changes no count. Staff answer each one, and may fail a module with a reason."),
    _(
        "The campaign passes when every combination of meter model and FAN model has passed both tests, the first "
        "time or on one retest, or is excused, and so has each week's packet rate. After a failed retest the lab "
        "rules whose fault it is: the device's fails the campaign, and another party's excuses the combination."
    ),
)


def decision_rules(policy: Policy, version: str) -> list[Text]:
    packets = _PACKETS_BY_VERSION.get(version, _PACKETS)
    rules = (*_READING, _LATE_ROWS[policy.late_rows], _EXCLUSIONS, packets, *_THE_REST)
    return [
        rule.of(**{key: value for key, value in policy.dump().items() if f"{{{key}}}" in rule.code}) for rule in rules
    ]
