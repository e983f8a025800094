"""The live page, with its log, console and trace."""

from collections.abc import Iterator
from itertools import islice
from typing import Any
from uuid import UUID

from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect
from django.utils.http import content_disposition_header

from certification.models import Member, Organisation
from certification.pages import MemberRequest, order_page, posted, refusals_to, signed_in
from certification.tenancy import tenant
from ocpp_gateway.forms.console import DEFAULT_COMMAND, CommandChoice, CommandForm
from ocpp_gateway.journal import store
from ocpp_gateway.live.excerpt import Excerpt
from ocpp_gateway.live.lines import Line, indented
from ocpp_gateway.live.log import LogFilter, lines_of, log_page
from ocpp_gateway.live.search import excerpts
from ocpp_gateway.live.summary import finding_groups, summary
from ocpp_gateway.models import Charger
from ocpp_gateway.protocol.trace import trace_line
from ocpp_gateway.services.chargers import get_charger, may_operate, require_operator
from ocpp_gateway.services.journals import send_command
from ocpp_gateway.services.platforms import upstream_of

ENTRIES_AROUND = 10
_TRACE_LINES_PER_CHUNK = 200


@signed_in
def live(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    upstream = upstream_of(charger.order) if charger.is_official and request.member.is_tester else None
    parts = {**summary(charger), **_log(request, charger), **_console(DEFAULT_COMMAND)}
    return _page(request, charger, "page", platform_name=upstream and upstream.platform.name, **parts)


@signed_in
def live_summary(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    return _page(request, charger, "summary", **summary(charger))


@signed_in
def log(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    return _page(request, charger, "log", **_log(request, charger))


@signed_in
def entry(request: MemberRequest, order_id: UUID, purpose: str, position: int) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    if not 0 < position <= store.head(charger):
        raise Http404
    short = lines_of(charger, excerpts(store.stored(charger).filter(position=position), 1))[0]
    parts = [_whole(charger, part) for part in (short.first, short.answer) if part]
    line = Line(parts[0], parts[1] if short.answer else None, short.with_platform)
    positions = {part.entry.position for part in parts}
    others = [
        group.first
        for group in finding_groups(charger)
        if group.first_position in positions and group.rule not in {finding.rule for finding in line.findings}
    ]
    return _page(
        request,
        charger,
        "entry",
        position=position,
        line=line,
        parts=[(part, indented(part.entry)) for part in parts],
        findings=[*line.findings, *others],
        log=log_page(charger, after=max(0, position - ENTRIES_AROUND - 1), until=position + ENTRIES_AROUND),
        marked=line.entry.position,
        context_until=position + ENTRIES_AROUND,
    )


@signed_in
def console(request: MemberRequest, order_id: UUID, purpose: str) -> HttpResponse:
    charger = get_charger(request.member, order_id, purpose)
    require_operator(request.member, charger)
    choice = CommandChoice(request.GET)
    action = choice.cleaned_data["command"] if choice.is_valid() else None
    if action is None:
        return redirect(charger)
    context = _console(action, posted(request)[0])
    form = context["command_form"]
    if form.is_valid():
        with refusals_to(form):
            context["sent"] = send_command(charger, action, form.payload, actor=request.member)
    return _page(request, charger, "console" if request.htmx else "console_page", **context)


@signed_in
def trace(request: MemberRequest, order_id: UUID, purpose: str) -> StreamingHttpResponse:
    return trace_download(get_charger(request.member, order_id, purpose), request.member)


def trace_download(charger: Charger, member: Member) -> StreamingHttpResponse:
    chunks = _trace_chunks(charger, store.head(charger), member.organisation)
    disposition = content_disposition_header(True, f"{charger.order.number or 'draft'}-{charger.purpose}.jsonl")
    return StreamingHttpResponse(chunks, "application/jsonl", headers={"Content-Disposition": disposition})


def _trace_chunks(charger: Charger, head: int, organisation: Organisation) -> Iterator[bytes]:
    entries = store.entries(charger, until=head)
    while True:
        with tenant(organisation):  # The response is sent after the request has left its scope.
            chunk = b"".join(map(trace_line, islice(entries, _TRACE_LINES_PER_CHUNK)))
        if not chunk:
            return
        yield chunk


def _page(request: MemberRequest, charger: Charger, name: str, **context: Any) -> HttpResponse:
    template, operates = f"ocpp_gateway/live/{name}.html", may_operate(request.member, charger)
    return order_page(request, charger.order, template, tab="live", charger=charger, operates=operates, **context)


def _log(request: MemberRequest, charger: Charger) -> dict[str, Any]:
    log_filter = LogFilter(request.GET)
    chosen: dict[str, Any] = log_filter.chosen()
    return {"log_filter": log_filter, "chosen": chosen, "log": log_page(charger, **chosen)}


def _console(action: str, data: Any = None) -> dict[str, Any]:
    return {"command_choice": CommandChoice(initial={"command": action}), "command_form": CommandForm(action, data)}


def _whole(charger: Charger, part: Excerpt) -> Excerpt:
    return part if part.is_whole else Excerpt(store.read(charger, part.entry.position - 1, 1)[0], part.size)
