"""`gridcert ocpp_lint`: names a charger's deviations in recorded traffic."""

import argparse
import gc
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache
from textwrap import fill
from typing import IO, Any

import orjson

from certification.console import EXIT_NOT_PASS, EXIT_PASS, UnusableInput, printable
from certification.text import render
from ocpp_gateway.plans import PLAN_IDS
from ocpp_gateway.protocol.catalogue import RULES, Layer, Severity
from ocpp_gateway.protocol.findings import PLATFORM, Finding, FindingGroups, Group
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import IN, OUT, Entry, Kind
from ocpp_gateway.protocol.trace import TraceReader, open_trace

_LONG_WORK_BYTES = 10 << 20
_BATCH_BYTES, _ENTRY_BYTES = 64 << 10, 200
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


class Linting:
    """One pass over a trace. Its counts are complete once its findings have run out."""

    def __init__(self, file: IO[bytes], name: str, plan: str | None) -> None:
        self.name, self.plan, self.frames = name, plan, 0
        self.reader = TraceReader(file, name, number_by_line=True)

    def findings(self) -> Iterator[Finding]:
        inspect, from_charger = Inspector.offline(self.plan).apply, False
        for batch in _parsed_batches(self.reader):
            self.frames += sum(entry.kind is IN or entry.kind is OUT for entry in batch)
            from_charger = from_charger or any(entry.kind in (IN, Kind.FAULT) for entry in batch)
            for findings in filter(None, map(inspect, batch)):
                yield from findings
        if not from_charger:
            raise UnusableInput(f'{self.name}: no line holds a frame from the charger, with "dir": "in" and "frame"')


def _parsed_batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    """Reading, parsing and judging each run an eighth faster on a batch, which keeps their code in the CPU's cache."""
    remaining = iter(entries)
    while True:
        batch, size = [], 0
        for entry in remaining:
            batch.append(entry)
            size += len(entry.data) + _ENTRY_BYTES
            if size >= _BATCH_BYTES:
                break
        if not batch:
            return
        for entry in batch:
            if entry.kind is IN or entry.kind is OUT:
                entry.frame  # noqa: B018 - the entry keeps it
        yield batch


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    if options.rules:
        if options.json:
            raise UnusableInput("--rules prints a list for people, and takes no --json")
        _print_rules()
        return EXIT_PASS
    with ExitStack() as stack:
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        file = sys.stdin.buffer if options.trace == "-" else stack.enter_context(open_trace(options.trace))
        progress = stack.enter_context(ExitStack())
        file = progress.enter_context(_with_progress(file, wanted=not options.json))
        linting = Linting(file, "standard input" if options.trace == "-" else options.trace, options.plan)
        if options.json:
            errors = _print_json(linting)
        else:
            groups = FindingGroups(linting.findings())
            progress.close()
            _print_table(linting, groups)
            errors = groups.count(Severity.ERROR)
    if linting.reader.cut_off_line:
        print(f"{linting.name}, line {linting.reader.cut_off_line}: skipped, as it is cut off", file=sys.stderr)
    return EXIT_NOT_PASS if errors else EXIT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridcert ocpp_lint",
        description="Name a charger's deviations from OCPP 1.6-J in recorded traffic.",
        epilog="Exits 0 with no error, 1 with an error-level finding, and 2 if the trace cannot be used.",
    )
    either = parser.add_mutually_exclusive_group(required=True)
    either.add_argument("trace", nargs="?", metavar="TRACE", help="a JSON Lines trace, or - for standard input")
    either.add_argument("--rules", action="store_true", help="list every rule, with its severity, source and remedy")
    parser.add_argument("--plan", choices=PLAN_IDS, help="add this plan's house rules")
    parser.add_argument("--json", action="store_true", help="list every finding as JSON, instead of grouping repeats")
    return parser


def _print_rules() -> None:
    print(_KEY_TO_RULES)
    for layer, scope in _SCOPES.items():
        print(f"\n{layer.value.capitalize()}: {scope}\n")
        for rule in (each for each in RULES.values() if each.layer is layer):
            print(f"{rule.id} ({rule.severity.value}) [{rule.section}]")
            lowered = [f"Not an error: {rule.why_lower}"] if rule.why_lower else []
            for line in (rule.message.code, f"Remedy: {rule.remedy}", *lowered):
                print(
                    fill(_for_terminal(line, sys.stdout.encoding), 100, initial_indent="    ", subsequent_indent="    ")
                )


def _with_progress(file: IO[bytes], *, wanted: bool) -> AbstractContextManager[Any]:
    size = os.fstat(file.fileno()).st_size if wanted and sys.stderr.isatty() else 0
    if size < _LONG_WORK_BYTES:
        return nullcontext(file)
    from rich.console import Console
    from rich.progress import wrap_file

    return wrap_file(file, size, description="Checking", console=Console(stderr=True), transient=True)  # type: ignore[arg-type]


def _print_json(linting: Linting) -> int:
    """Findings wait in a file: there may be millions, and a trace that proves unusable must print none."""
    counts = dict.fromkeys(RULES, 0)
    rendered: dict[bytes, bytes] = {}
    with tempfile.SpooledTemporaryFile(8 << 20) as spool:
        batch, separator = [], b"\n"
        for finding in linting.findings():
            rule, position, path, values, action = finding
            members = rendered.get(key := orjson.dumps((rule, path, action, values)))
            if members is None:
                if len(rendered) >= _MAX_RENDERED:
                    rendered.clear()
                members = rendered[key] = _json_members(finding)
            counts[rule] += 1
            batch.append(b'%b{"line":%d,%b' % (separator, position, members))
            separator = b",\n"
            if len(batch) >= 1000:
                _spool(spool, batch)
        _spool(spool, batch)
        totals = {each.value: sum(counts[id] for id in RULES if RULES[id].severity is each) for each in Severity}
        summary = {
            "frames": linting.frames,
            "cut_off_line": linting.reader.cut_off_line,
            "counts": totals,
        }
        sys.stdout.buffer.write(json.dumps(summary)[:-1].encode() + b', "findings": [')
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout.buffer)
        sys.stdout.buffer.write(b"\n]}\n")
        sys.stdout.buffer.flush()
    return totals[Severity.ERROR.value]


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


def _print_table(linting: Linting, groups: FindingGroups) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text as Styled

    console = Console(highlight=False, width=None if sys.stdout.isatty() else 120)
    colours = {Severity.ERROR: "bold red", Severity.WARNING: "yellow", Severity.NOTE: "cyan"}
    table = Table(box=None, padding=(0, 2, 1, 0))
    for heading in ("Line", "Times", "Severity", "Finding"):
        table.add_column(heading, justify="right" if heading in ("Line", "Times") else "left", overflow="fold")
    for group in groups:
        heading, message, remedy = (_for_terminal(part, console.encoding) for part in _described(group))
        severity = group.first.severity
        finding = Styled.assemble((heading, "bold"), "\n", message, "\n", (remedy, "dim"))
        table.add_row(str(group.first.position), f"{group.count:,}", Styled(severity.value, colours[severity]), finding)
    if len(groups):
        console.print(table)
    counts = ", ".join(_counted(groups.count(severity), severity.value) for severity in Severity)
    console.print(f"{_counted(linting.frames, 'frame')}: {counts}")


def _described(group: Group) -> tuple[str, str, str]:
    finding = group.first
    place = " ".join(filter(None, (finding.action, finding.path)))
    heading = f"{finding.rule} ({finding.layer.value})" + (f" in {place}" if place else "")
    heading += ", by the platform" if finding.side == PLATFORM else ""
    return heading, str(finding.message), f"{finding.remedy} [{finding.section}]"


def _for_terminal(text: str, encoding: str) -> str:
    """A charger's text can neither drive the terminal nor break its encoding."""
    return printable(text).encode(encoding, errors="backslashreplace").decode(encoding)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
