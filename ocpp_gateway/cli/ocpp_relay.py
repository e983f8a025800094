"""`gridcert ocpp_relay`: stands between chargers and a central system, and names what either does wrong."""

import argparse
import asyncio
import signal
import sys
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from certification.console import EXIT_PASS, UnusableInput, for_terminal
from ocpp_gateway.cli import arguments
from ocpp_gateway.plans import PLAN_IDS
from ocpp_gateway.protocol.catalogue import Severity
from ocpp_gateway.protocol.findings import CHARGER, PLATFORM
from ocpp_gateway.protocol.inspector import Inspector
from ocpp_gateway.protocol.journal import IN, OUT, Entry, Kind, whole_milliseconds
from ocpp_gateway.protocol.memory import remember
from ocpp_gateway.protocol.relaying import SUBPROTOCOL, Uplink, uplink_sentence
from ocpp_gateway.protocol.trace import trace_line
from ocpp_gateway.transport.bare_relay import BareRelay
from ocpp_gateway.transport.upstream import Destination

MOST_CHARGERS = 10_000  # Of one that was last heard before so many others, the rules start afresh.


class Recorder:
    """Keeps a journal for each charger, of which only the trace and the findings leave memory."""

    def __init__(self, house_rules: str | None) -> None:
        self.trace: IO[bytes] | None = None
        self.stopped = asyncio.Event()
        self.failure: OSError | None = None
        self.frames, self.counts = 0, Counter[tuple[str, Severity]]()
        self._house_rules = house_rules
        self._inspectors: dict[str, Inspector] = {}

    def record(self, identity: str, kind: Kind, data: bytes) -> None:
        """Raises OSError, and then the frame must not be passed on."""
        inspector = self._inspectors.get(identity) or Inspector(self._house_rules)
        remember(self._inspectors, identity, inspector, MOST_CHARGERS)
        entry = Entry(inspector.state.position + 1, whole_milliseconds(datetime.now(UTC)), kind, data)
        try:
            if self.trace:
                self.trace.write(trace_line(entry, identity))
                self.trace.flush()
            self._tell(identity, entry, inspector)
        except OSError as error:
            self.failure = self.failure or error
            self.stopped.set()
            raise

    def summary(self) -> str:
        sides = (
            f"{side}: " + ", ".join(f"{self.counts[side, each]} {each}s" for each in Severity)
            for side in (CHARGER, PLATFORM)
        )
        return f"{self.frames:,} frames; " + "; ".join(sides)

    def _tell(self, identity: str, entry: Entry, inspector: Inspector) -> None:
        lead = f"{entry.at.astimezone():%H:%M:%S} {identity}"
        self.frames += entry.kind in (IN, OUT)
        if news := _news(entry):
            _say(f"{lead} {news}", sys.stderr)
        for found in inspector.apply(entry):
            self.counts[found.side, found.severity] += 1
            place = f" in {found.action}" if found.action else ""
            _say(f"{lead} #{found.position} {found.severity} by the {found.side}, {found.rule}{place}: {found.message}")


def main(argv: list[str]) -> int:
    given = _parser().parse_args(argv)
    upstream = arguments.destination(given)
    assert upstream
    if (urlsplit(upstream.address).hostname, urlsplit(upstream.address).port) == given.listen:
        raise UnusableInput("--upstream names the relay itself")
    asyncio.run(_relay(given, upstream))
    return EXIT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = arguments.Parser(
        prog="gridcert ocpp_relay",
        description="Pass each charger at ws://HOST:PORT/ocpp/ID on to URL/ID, and print what either side does wrong.",
        epilog="It runs until Ctrl-C or SIGTERM, and then exits 0. It exits 2 for input that it cannot use.",
    )
    add = parser.add_argument
    add("--listen", type=arguments.address, default="127.0.0.1:9000", metavar="HOST:PORT", help="default: %(default)s")
    arguments.add_upstream(add, required=True, help="the central system's ws or wss address, without an identity")
    add("--trace", type=arguments.writable, metavar="FILE", help="write every frame here before it is passed on")
    add("--plan", choices=PLAN_IDS, help="add this plan's house rules")
    return parser


async def _relay(given: argparse.Namespace, upstream: Destination) -> None:
    (host, port), recorder = given.listen, Recorder(given.plan)
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, recorder.stopped.set)
    relay = BareRelay(upstream, recorder.record)
    try:
        server = await relay.listen(host, port)
    except (OSError, ValueError) as error:
        raise UnusableInput(f"cannot listen on {host}, port {port}: {error}") from None
    try:
        with ExitStack() as stack:  # Only now, so that a port in use costs no earlier trace.
            recorder.trace = stack.enter_context(Path(given.trace).open("wb")) if given.trace else None
            async with server:
                place = f"[{host}]" if ":" in host else host
                port = next(iter(server.sockets)).getsockname()[1]
                _say(f"Relaying chargers at ws://{place}:{port}/ocpp/ID to {upstream.address}", sys.stderr)
                await recorder.stopped.wait()
                relay.is_stopping = True
            if recorder.failure:
                raise recorder.failure
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UnusableInput(f"{given.trace or 'the output'} cannot be written: {error.strerror}") from None
    _say(recorder.summary(), sys.stderr)


def _news(entry: Entry) -> str:
    details = {} if entry.kind in (IN, OUT) else entry.details
    match entry.kind:
        case Kind.CONNECTED if details["subprotocol"] not in (None, SUBPROTOCOL):
            return f"connected from {details['peer']} with {details['subprotocol']}, which is recorded and not judged"
        case Kind.CONNECTED:
            return f"connected from {details['peer']}"
        case Kind.DISCONNECTED:
            return f"disconnected ({details['cause']}, code {details['code']})"
        case Kind.PLATFORM if details["state"] != Uplink.OPEN:
            return str(uplink_sentence(details["state"], details.get("code")))
    return ""


def _say(line: str, file: IO[str] | None = None) -> None:
    encoding = getattr(file or sys.stdout, "encoding", None) or "ascii"
    print(for_terminal(line, encoding), file=file, flush=True)
