"""`gridcert ocpp_lint`: names a charger's deviations in recorded traffic."""

import argparse
import gc
import json
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from textwrap import fill
from typing import IO, Any

import orjson

from certification.console import EXIT_NOT_PASS, EXIT_PASS, UnusableInput, for_terminal
from certification.text import render
from ocpp_gateway.logs.conversation import Charger, Judged, line_of
from ocpp_gateway.logs.export import FORMATS, exported, without_secrets
from ocpp_gateway.logs.linting import Linting
from ocpp_gateway.plans import PLAN_IDS
from ocpp_gateway.protocol.catalogue import RULES, Layer, Severity
from ocpp_gateway.protocol.findings import PLATFORM, Finding, FindingGroups, Group
from ocpp_gateway.protocol.trace import open_trace

_LONG_WORK_BYTES = 10 << 20
_MAX_RENDERED = 4096
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # A batch is freed by counting references, so collecting finds nothing.

_KEY_TO_RULES = """\
An error breaks a SHALL, a schema or a demand of the plan. A warning breaks a SHOULD, or is very
likely wrong. A note is legal, but worth knowing.

In a rule's source, "OCPP 1.6" is edition 2 of the specification and "OCPP-J" its JSON binding.
"Errata" is the errata sheet of the document named before it. The numbers are sections."""
_SCOPES = {
    Layer.TRANSPORT: "the handshake and the websocket. A trace shows these only if our gateway recorded it.",
    Layer.FRAMING: "the JSON, the array around the payload, and message ids. An error here fails PEA-23.",
    Layer.SCHEMA: "a payload's fields, in every request and every result. An error here fails PEA-23.",
    Layer.BEHAVIOUR: "messages that are well formed, but wrong in their order or their meaning.",
    Layer.HOUSE: "what PEA VOLTA demands beyond OCPP. These apply with --plan pea-volta.",
}


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    if options.rules:
        if options.json or options.html or options.export:
            raise UnusableInput("--rules prints a list for people, and takes no --json, --html or --export")
        _print_rules()
        return EXIT_PASS
    if options.export_format and not options.export:
        raise UnusableInput("--export-format needs --export FILE")
    files = [Path(name).resolve() for name in (options.trace, options.html, options.export) if name]
    if len(set(files)) < len(files):
        raise UnusableInput("the log, --html and --export must each be a file of its own")
    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        file = sys.stdin.buffer if options.trace == "-" else stack.enter_context(open_trace(options.trace))
        progress = stack.enter_context(ExitStack())
        file = progress.enter_context(_with_progress(file, wanted=not options.json))
        name = "standard input" if options.trace == "-" else options.trace
        linting = Linting(file, name, options.plan, options.charger)
        judged = _with_files(linting, options) if options.html or options.export else linting.judged(findings_only=True)
        if options.json:
            errors = _print_json(linting, judged)
        else:
            groups = _grouped(judged)
            progress.close()
            _print_tables(linting, groups)
            errors = sum(each.count(Severity.ERROR) for each in groups.values())
    if linting.cut_off_line:
        print(f"{linting.name}, line {linting.cut_off_line}: skipped, as it is cut off", file=sys.stderr)
    return EXIT_NOT_PASS if errors else EXIT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridcert ocpp_lint",
        description="Name a charger's deviations from OCPP 1.6-J in recorded traffic.",
        epilog="Exits 0 with no error, 1 with an error-level finding, and 2 if the file cannot be used.",
    )
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument(
        "trace", nargs="?", metavar="TRACE", help="a trace, any program's log, a pcap, or - for standard input"
    )
    either.add_argument("--rules", action="store_true", help="list every rule, with its severity, source and remedy")
    parser.add_argument("--plan", choices=PLAN_IDS, help="add this plan's house rules")
    parser.add_argument("--json", action="store_true", help="list every finding as JSON, instead of grouping repeats")
    parser.add_argument("--charger", metavar="ID", help="judge only this one of the file's chargers")
    parser.add_argument("--html", metavar="FILE", help="also write the exchange and its findings as one page")
    parser.add_argument("--export", metavar="FILE", help="also write the frames alone, without keys and passwords")
    parser.add_argument("--export-format", choices=FORMATS, help="of that file (default: trace)")
    return parser


def _with_files(linting: Linting, options: argparse.Namespace) -> Iterator[Judged]:
    judged = without_secrets(linting.judged())
    with ExitStack() as stack:
        if options.export:
            file = stack.enter_context(_written(options.export))
            judged = exported(linting, judged, file, options.export_format or "trace")
        if not options.html:
            yield from judged
            return
        from ocpp_gateway.live.log_report import LogReport  # These import Django's templates.
        from ocpp_gateway.live.standalone import standalone_page

        page, report = stack.enter_context(_written(options.html)), LogReport(linting)
        for each in judged:
            report.add(each)
            yield each
        page.write(standalone_page("ocpp_gateway/logs/file.html", report=report).encode())


@contextmanager
def _written(name: str) -> Iterator[IO[bytes]]:
    """An earlier file of that name stays until the new one is whole."""
    try:
        with tempfile.TemporaryFile(dir=Path(name).parent) as draft:
            yield draft
            draft.seek(0)
            with Path(name).open("wb") as file:
                shutil.copyfileobj(draft, file)
    except OSError as error:
        raise UnusableInput(f"{name}: {error.strerror}") from None


def _grouped(judged: Iterable[Judged]) -> dict[Charger, FindingGroups]:
    groups: dict[Charger, FindingGroups] = defaultdict(FindingGroups)
    for each in judged:
        for finding in each.findings:
            groups[each.charger].add(finding)
    return groups


def _print_rules() -> None:
    print(_KEY_TO_RULES)
    for layer, scope in _SCOPES.items():
        print(f"\n{layer.value.capitalize()}: {scope}\n")
        for rule in (each for each in RULES.values() if each.layer is layer):
            print(f"{rule.id} ({rule.severity.value}) [{rule.section}]")
            lowered = [f"Not an error: {rule.why_lower}"] if rule.why_lower else []
            for line in (rule.message.code, f"Remedy: {rule.remedy}", *lowered):
                print(
                    fill(for_terminal(line, sys.stdout.encoding), 100, initial_indent="    ", subsequent_indent="    ")
                )


def _with_progress(file: IO[bytes], *, wanted: bool) -> AbstractContextManager[Any]:
    size = os.fstat(file.fileno()).st_size if wanted and sys.stderr.isatty() else 0
    if size < _LONG_WORK_BYTES:
        return nullcontext(file)
    from rich.console import Console
    from rich.progress import wrap_file

    return wrap_file(file, size, description="Checking", console=Console(stderr=True), transient=True)  # type: ignore[arg-type]


def _print_json(linting: Linting, judged: Iterable[Judged]) -> int:
    """Findings wait in a file: there may be millions, and a trace that proves unusable must print none."""
    counts = dict.fromkeys(RULES, 0)
    rendered: dict[bytes, bytes] = {}
    with tempfile.SpooledTemporaryFile(8 << 20) as spool:
        batch, separator = [], b"\n"
        for each in judged:
            charger = _json_charger(each.charger.name)
            for finding in each.findings:
                rule, position, path, values, action = finding
                members = rendered.get(key := orjson.dumps((rule, path, action, values)))
                if members is None:
                    if len(rendered) >= _MAX_RENDERED:
                        rendered.clear()
                    members = rendered[key] = _json_members(finding)
                counts[rule] += 1
                batch.append(b'%b{"line":%d,%b%b' % (separator, line_of(position), charger, members))
                separator = b",\n"
            if len(batch) >= 1000:
                _spool(spool, batch)
        _spool(spool, batch)
        totals = {each.value: sum(counts[id] for id in RULES if RULES[id].severity is each) for each in Severity}
        summary = {
            "frames": linting.frames,
            "cut_off_line": linting.cut_off_line,
            "counts": totals,
            **_json_of_log(linting),
        }
        sys.stdout.buffer.write(json.dumps(summary)[:-1].encode() + b', "findings": [')
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout.buffer)
        sys.stdout.buffer.write(b"\n]}\n")
        sys.stdout.buffer.flush()
    return totals[Severity.ERROR.value]


def _json_of_log(linting: Linting) -> dict[str, Any]:
    if linting.is_trace and not linting.chargers[0].name:
        return {}
    chargers = [
        {
            "id": each.name,
            "frames": each.frames,
            "clock": each.clock,
            "rules_left_out": linting.rules_left_out(each.clock),
        }
        for each in linting.chargers
        if not each.is_ocpp_2
    ]
    left_out = [{"reason": each.reason, "count": each.count, "lines": each.first} for each in linting.omitted.values()]
    return {"chargers": chargers, "left_out": left_out, "notices": list(map(str, linting.notices()))}


@cache
def _json_charger(name: str) -> bytes:
    return b'"charger":%b,' % json.dumps(name).encode() if name else b""


def _spool(spool: IO[bytes], batch: list[bytes]) -> None:
    try:
        spool.write(b"".join(batch))
    except OSError as error:
        raise UnusableInput(f"{tempfile.gettempdir()}: the findings cannot be kept here: {error.strerror}") from None
    batch.clear()


def _json_members(finding: Finding) -> bytes:
    rule, _position, path, values, action = finding
    layer, severity, template = _wording(rule)
    filling = {"path": path, "action": action}
    for name, value in values.items():
        filling[name] = value if type(value) is str else render(value)
    try:
        message = template.format_map(filling)
    except KeyError:  # Another recorder's event, without the values that the rule names.
        message = str(finding.message)
    members = {"rule": rule, "layer": layer, "severity": severity, "action": action, "path": path, "message": message}
    members["side"] = finding.side
    encoded = orjson.dumps(members)
    return (encoded if encoded.isascii() else json.dumps(members).encode())[1:]


@cache
def _wording(id: str) -> tuple[str, str, str]:
    rule = RULES[id]
    return rule.layer.value, rule.severity.value, str(rule.message)


def _print_tables(linting: Linting, groups: dict[Charger, FindingGroups]) -> None:
    from rich.console import Console
    from rich.text import Text as Styled

    console = Console(highlight=False, width=None if sys.stdout.isatty() else 120)
    for notice in linting.notices():
        console.print(Styled(for_terminal(str(notice), console.encoding), "dim"), end="\n\n")
    for charger in (each for each in linting.chargers if not each.is_ocpp_2):
        name, its = for_terminal(charger.name, console.encoding), groups[charger]
        if len(its):
            if len(linting.chargers) > 1:
                console.print(Styled(name, "bold underline"))
            console.print(_table(its, "Packet" if linting.is_capture else "Line", console.encoding))
        counts = ", ".join(_counted(its.count(severity), severity.value) for severity in Severity)
        console.print(Styled(f"{name}{', ' if name else ''}{_counted(charger.frames, 'frame')}: {counts}"))
        if len(its) and charger is not linting.chargers[-1]:
            console.print()


def _table(groups: FindingGroups, place: str, encoding: str) -> Any:
    from rich.table import Table
    from rich.text import Text as Styled

    colours = {Severity.ERROR: "bold red", Severity.WARNING: "yellow", Severity.NOTE: "cyan"}
    table = Table(box=None, padding=(0, 2, 1, 0))
    for heading in (place, "Times", "Severity", "Finding"):
        table.add_column(heading, justify="right" if heading in (place, "Times") else "left", overflow="fold")
    for group in groups:
        heading, message, remedy = (for_terminal(part, encoding) for part in _described(group))
        severity, line = group.first.severity, line_of(group.first.position)
        finding = Styled.assemble((heading, "bold"), "\n", message, "\n", (remedy, "dim"))
        table.add_row(str(line), f"{group.count:,}", Styled(severity.value, colours[severity]), finding)
    return table


def _described(group: Group) -> tuple[str, str, str]:
    finding = group.first
    place = " ".join(filter(None, (finding.action, finding.path)))
    heading = f"{finding.rule} ({finding.layer.value})" + (f" in {place}" if place else "")
    heading += ", by the platform" if finding.side == PLATFORM else ""
    return heading, str(finding.message), f"{finding.remedy} [{finding.section}]"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
