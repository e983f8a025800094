"""`gridcert simulate_han`: a simulated HAN client that uploads over FTP, or writes a week folder."""

import argparse
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from certification.console import EXIT_PASS, UnusableInput
from routeb.cli.layout import show, table
from routeb.cli.progress import track
from routeb.simulator.faults import BENCH_FAULTS, MODULE_FAULTS
from routeb.simulator.folder import write_week_folder
from routeb.simulator.ftp import UploadFailed, sending_live, upload
from routeb.simulator.simulation import Simulation, numbered_meters

MOST_METERS = 10_000


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    if options.list:
        show(table(["Fault", "The module"], MODULE_FAULTS.items(), left=(0, 1)))
        show(["", *table(["Fault", "The bench"], BENCH_FAULTS.items(), left=(0, 1))])
        return EXIT_PASS
    try:
        zone = ZoneInfo(options.timezone)
    except (KeyError, ValueError, OSError):
        raise UnusableInput(f"{options.timezone!r} is not a time zone such as Asia/Taipei") from None
    try:
        until = options.until and options.until.replace(tzinfo=options.until.tzinfo or zone)
        simulation = _simulation(options, datetime.now(zone).date())
        (_write if options.out else _upload)(simulation, until, options)
    except (ValueError, UploadFailed, OSError) as error:
        raise UnusableInput(str(error)) from None
    return EXIT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridcert simulate_han",
        description="A simulated HAN client: it uploads over FTP or FTPS, or writes a week folder.",
    )
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("url", metavar="URL", nargs="?", help="ftp://USER:PASSWORD@HOST:PORT, or ftps:// for TLS")
    goal.add_argument("--out", metavar="DIR", type=Path, help="write a week folder instead")
    goal.add_argument("--list", action="store_true", help="print the catalogue of faults")
    add = parser.add_argument
    add("--meters", metavar="N|ID,ID", default="4", help="how many meters, or their ids (default: 4)")
    add("--monday", type=date.fromisoformat, help="the week's Monday (default: this week's)")
    add("--company-id", default="SIM")
    add("--timezone", default="Asia/Taipei", help="the lab's (default: %(default)s)")
    add("--seed", type=int, default=0)
    add("--fault", metavar="NAME[=ID,ID]", action="append", default=[], help="for those meters, or all (repeatable)")
    add("--until", metavar="TIME", type=datetime.fromisoformat, help="stop here (default: now for URL, else the end)")
    add = parser.add_argument_group("with --out").add_argument
    add("--capture", choices=("pcap", "counts", "none"), default="pcap")
    add("--late-rows", choices=("count", "miss"), default="count")
    add = parser.add_argument_group("with URL").add_argument
    add("--live", action="store_true", help="after catching up, send each file at its time until the week ends")
    add("--trial", action="store_true", help="start at 09:00 on Monday, during the installation")
    add("--active", action="store_true", help="use active FTP")
    add("--ca", metavar="FILE", help="the certificate to trust for FTPS")
    add("--reference", metavar="FILE", type=Path, help="also write the reference that the lab would have")
    add("--pcap", metavar="FILE", type=Path, help="also write the capture that the lab would have")
    return parser


def _simulation(options: argparse.Namespace, today: date) -> Simulation:
    faults: dict[str, list[str]] = {}
    for fault in options.fault:
        name, _equals, meters = fault.partition("=")
        if name not in MODULE_FAULTS | BENCH_FAULTS:
            raise ValueError(f"there is no fault {name!r}; --list names them")
        faults.setdefault(name, []).extend(_listed(meters))
    monday = options.monday or today - timedelta(days=today.weekday())
    return Simulation(monday, _meters(options.meters), options.company_id, abs(options.seed), faults, options.timezone)


def _meters(text: str) -> Sequence[str]:
    is_count = text.isdecimal() and not text.startswith("0") and int(text) <= MOST_METERS
    return numbered_meters(int(text)) if is_count else _listed(text)


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _write(simulation: Simulation, until: datetime | None, options: argparse.Namespace) -> None:
    if options.out.exists() and any(options.out.iterdir()):
        raise ValueError(f"{options.out} is not empty")
    count = write_week_folder(simulation, options.out, until, options.capture, options.late_rows)
    show(
        [f"Wrote the week of {simulation.monday} to {options.out}. Meters: {len(simulation.meters)}. Uploads: {count}."]
    )


def _upload(simulation: Simulation, until: datetime | None, options: argparse.Namespace) -> None:
    until = until or (None if options.live else datetime.now(UTC))
    files = simulation.files(until, options.trial)
    if options.reference:
        options.reference.write_bytes(simulation.reference_csv(until))
    if options.pcap:
        options.pcap.write_bytes(simulation.capture(until))
    if options.live:
        for event in sending_live(options.url, files, options.ca, options.active):
            print(f"Will try again: {event}" if isinstance(event, UploadFailed) else f"Sent {event.name}", flush=True)
    else:
        upload(options.url, track(files, "uploads"), options.ca, options.active)
    show([f"Files uploaded for the week of {simulation.monday}: {len(files)}."])
