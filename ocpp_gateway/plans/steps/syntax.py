"""Whether the charger's frames are well-formed, and follow their schemas."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from certification.text import Text, _
from ocpp_gateway.bench.bench import Bench
from ocpp_gateway.bench.expectations import LONGEST_LIST, nothing, offenders
from ocpp_gateway.protocol.findings import FindingGroups, Group
from ocpp_gateway.protocol.inspector import syntax_errors
from ocpp_gateway.protocol.journal import Entry

_NAMES = {
    "framing": _("Every frame is a well-formed OCPP-J message"),
    "schema": _("Every payload follows its schema"),
}


def check_syntax(bench: Bench, entries: Iterable[Entry], extent: tuple[int, int]) -> None:
    errors = list(FindingGroups(syntax_errors(entries)))
    for layer in _NAMES:
        own = [group for group in errors if (group.first.layer == "schema") == (layer == "schema")]
        check_errors(bench, layer, own, extent)


def check_errors(bench: Bench, layer: str, errors: Iterable[Group], extent: tuple[int, int]) -> None:
    rarest = sorted(errors, key=lambda group: group.count)[:LONGEST_LIST]
    seen = offenders(((group.first.position, _in_words(group)) for group in rarest), extent)
    bench.check(layer, _NAMES[layer], seen, nothing(_("None")), *dict.fromkeys(group.first.remedy for group in rarest))


@contextmanager
def checking_syntax(bench: Bench) -> Iterator[None]:
    """Of the frames that these steps draw out."""
    since = bench.here.position
    yield
    check_syntax(bench, bench.link.history(since, bench.here.position), (since, bench.here.position))


def _in_words(group: Group) -> Text:
    first = group.first
    found = _("{name}: {reason}").of(name=first.action, reason=first.message) if first.action else first.message
    return _("{finding} ({count} times)").of(finding=found, count=group.count) if group.count > 1 else found
