"""Whether the charger's frames are well-formed, and follow their schemas."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import LONGEST_LIST, nothing, offenders
from ocpp_gateway.bench.interruptions import Blocked
from ocpp_gateway.protocol.findings import FindingGroups, Group
from ocpp_gateway.protocol.inspector import syntax_errors
from ocpp_gateway.protocol.journal import Entry

_NAMES = {
    "framing": _("Every frame is a well-formed OCPP-J message"),
    "schema": _("Every payload follows its schema"),
}


def check_syntax(
    bench: Bench, entries: Iterable[Entry], extent: tuple[int, int], *actions: str, only_to_fail: bool = False
) -> None:
    """Of every frame, or only the schemas of these actions."""
    errors = (
        each for each in syntax_errors(entries) if not actions or (each.layer == "schema" and each.action in actions)
    )
    groups = sorted(FindingGroups(errors), key=lambda group: group.count)
    for layer in ["schema"] if actions else _NAMES:
        rarest = [group for group in groups if (group.first.layer == "schema") == (layer == "schema")][:LONGEST_LIST]
        if rarest or not only_to_fail:
            seen = offenders(((group.first.position, _in_words(group)) for group in rarest), extent)
            remedies = dict.fromkeys(group.first.remedy for group in rarest)
            bench.check(layer, _NAMES[layer], seen, nothing(_("None")), *remedies)


@contextmanager
def checking_syntax(bench: Bench, *actions: str) -> Iterator[None]:
    """Of the frames that these steps draw out, as in `check_syntax`."""
    since = bench.here.position

    def check(*, only_to_fail: bool) -> None:
        extent = (since, bench.here.position)
        check_syntax(bench, bench.link.history(*extent), extent, *actions, only_to_fail=only_to_fail)

    try:
        yield
    except Blocked:  # A malformed frame may be why they cannot go on.
        check(only_to_fail=True)
        raise
    check(only_to_fail=False)


def _in_words(group: Group) -> Text:
    first = group.first
    found = _("{name}: {reason}").of(name=first.action, reason=first.message) if first.action else first.message
    return _("{finding} ({count} times)").of(finding=found, count=group.count) if group.count > 1 else found
