"""A page of the log, newest first."""

import time
from dataclasses import dataclass, replace

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.live.excerpt import Excerpt
from ocpp_gateway.live.lines import Line
from ocpp_gateway.live.search import PARTNER_SPAN, holding, newest, partners
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.actions import ACTIONS
from ocpp_gateway.protocol.journal import Kind

PAGE_ENTRIES = 80
SEARCH_SPAN = 50_000
SEARCH_SECONDS = 0.25  # Then the page comes back with what it has, and offers to go on.

_KINDS = {
    "frames": (Kind.IN, Kind.OUT),
    "connection": (Kind.CONNECTED, Kind.DISCONNECTED, Kind.FAULT, Kind.UNANSWERED, Kind.RELAY, Kind.PLATFORM),
    "pings": (Kind.PING, Kind.PONG),
    "steps": (Kind.BENCH, Kind.COMMAND, Kind.STEER, Kind.CARDS, Kind.UPLOAD),
}
_LAST_POSITION = 2**62


class LogFilter(forms.Form):
    q = forms.CharField(label=_("Search"), required=False, max_length=200, widget=forms.SearchInput)
    message = forms.ChoiceField(
        label=_("Action"), required=False, choices=[("", _("Any")), *((name, name) for name in sorted(ACTIONS))]
    )
    kind = forms.ChoiceField(
        label=_("Show"),
        required=False,
        choices=[
            ("", _("Everything")),
            ("frames", _("OCPP messages")),
            ("connection", _("Connection events")),
            ("pings", _("Pings and pongs")),
            ("steps", _("Test steps")),
        ],
    )
    after = forms.IntegerField(required=False, min_value=0, max_value=_LAST_POSITION)
    until = forms.IntegerField(required=False, min_value=0, max_value=_LAST_POSITION)

    def chosen(self) -> dict[str, str | int]:
        """What is invalid is left out."""
        self.is_valid()
        return {name: value for name, value in self.cleaned_data.items() if value not in (None, "")}


@dataclass(frozen=True)
class LogPage:
    lines: list[Line]
    until: int  # The newest position that was looked at.
    rest: int  # Older entries, up to this position, were not. 0 if there are none.
    is_full: bool


def log_page(
    charger: Charger, *, q: str = "", message: str = "", kind: str = "", after: int = 0, until: int = _LAST_POSITION
) -> LogPage:
    wanted = Q(kind__in=_KINDS[kind]) if kind else Q()
    if message:
        wanted &= Q(kind__in=_KINDS["frames"])
    if q or message:  # The text may be in an answer, which does not name its action.
        wanted &= holding(q or f'"{message}"')
    until = rest = min(until, store.head(charger))
    found: list[Excerpt] = []
    deadline = time.monotonic() + SEARCH_SECONDS
    while rest > after and len(found) < PAGE_ENTRIES and (rest == until or time.monotonic() < deadline):
        lowest = max(after, rest - SEARCH_SPAN)
        room = PAGE_ENTRIES - len(found)
        more = newest(charger, lowest, rest, wanted, room)
        rest = more[-1].entry.position - 1 if len(more) == room else lowest
        found += _of_action(charger, more, message) if message else more
    return LogPage(lines_of(charger, found), until, rest if rest > after else 0, len(found) == PAGE_ENTRIES)


def _of_action(charger: Charger, found: list[Excerpt], action: str) -> list[Excerpt]:
    requests = partners(charger, [each for each in found if each.answered_id is not None])
    return [each for each in found if requests.get(each.entry.position, each).action == action]


def lines_of(charger: Charger, found: list[Excerpt]) -> list[Line]:
    pairs = partners(charger, found)
    lines: dict[int, Line] = {}
    for each in found:
        partner = pairs.get(each.entry.position)
        is_answer = partner and partner.entry.position < each.entry.position
        line = Line(partner, each) if partner and is_answer else Line(each, partner)
        later = lines[line.entry.position].answer if line.entry.position in lines else None
        if later and later != line.answer:  # A request that was answered twice keeps its first answer.
            lines[later.entry.position] = Line(later)
        lines[line.entry.position] = line
    return _with_sides(charger, [lines[position] for position in sorted(lines, reverse=True)])


def _with_sides(charger: Charger, lines: list[Line]) -> list[Line]:
    """On a relayed connection, every exchange is the platform's but for the commands that the lab asked for."""
    state = current_state(charger)
    relayed = {line.entry.position for line in lines if line.is_frame and state.was_relayed(line.entry.position)}
    for line in lines:
        if line.entry.position in relayed and line.entry.kind is Kind.OUT and (id := line.first.request_id):
            position = line.entry.position
            asked = Q(kind=Kind.COMMAND) & holding(f'"{id[:100]}"')
            if newest(charger, position - PARTNER_SPAN, position, asked, 1):
                relayed.remove(position)
    return [replace(line, with_platform=True) if line.entry.position in relayed else line for line in lines]
