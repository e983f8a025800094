"""`gridcert simulate_charger`: a simulated charger on a real websocket, until Ctrl-C."""

import argparse
import os
import shlex
import signal
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from textwrap import fill
from urllib.parse import urlsplit

from certification.console import EXIT_PASS, UnusableInput, printable
from certification.verify.certificates import as_pem, read_certificates
from ocpp_gateway.cli import arguments
from ocpp_gateway.simulator import maker
from ocpp_gateway.simulator.faults import FAULTS
from ocpp_gateway.simulator.habits import HABITS
from ocpp_gateway.simulator.hardware import OPTIONAL_PROFILES, Hardware
from ocpp_gateway.simulator.rig import is_websocket_url
from ocpp_gateway.simulator.running import RunningCharger

PASSWORD_VARIABLE = "GRIDCERT_CHARGER_PASSWORD"
_SWITCHES = {
    "fixed_cable": "or a socket with a lock",
    "card_reader": "or remote starts alone",
    "cache": "the authorisation cache",
    "offline_starts": "it starts a transaction while offline",
    "backup_power": "it ends a transaction as the power fails",
}


def main(argv: list[str]) -> int:
    options = _parser().parse_args(argv)
    if options.list:
        _list_catalogues()
        return EXIT_PASS
    if options.write_firmware:
        _write_firmware(options.write_firmware, options.firmware)
        if options.url is None:
            return EXIT_PASS
    charger = _start(options)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if charger.rig_url:
            print(f"Rig API: {charger.rig_url}", flush=True)
        charger.wait()
    except KeyboardInterrupt:
        charger.stop()
    return EXIT_PASS


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridcert simulate_charger",
        description="Run a simulated OCPP 1.6-J charger until Ctrl-C. It keeps trying until it can connect.",
    )
    add = parser.add_argument
    add("url", nargs="?", metavar="URL", help="ws:// or wss:// address, ending in the charger's identity")
    add("--rig-port", type=int, metavar="N", help="serve the EV rig API on this port of 127.0.0.1; 0 takes a free one")
    add("--plug-in", action="store_true", help="plug a car in whenever a connector is free, with no rig")
    add("--fault", action="append", default=[], metavar="NAME", help="be wrong in this way (repeatable)")
    add("--habit", action="append", default=[], metavar="NAME", help="be different in this legal way (repeatable)")
    add("--list", action="store_true", help="describe the faults and habits, with the cases that each fault fails")
    add("--write-firmware", type=Path, metavar="FOLDER", help="write its maker's image, signature and certificate")
    add("--verbose", "-v", action="store_true", help="print every frame")

    add = parser.add_argument_group("connection").add_argument
    add("--password", metavar="TEXT", help=f"key for Basic authentication (default: ${PASSWORD_VARIABLE})")
    add("--password-hex", metavar="HEX", help="the same, as hexadecimal")
    add("--ca", type=Path, metavar="FILE", help="certificate to trust for wss (default: the system's)")

    add = parser.add_argument_group("hardware").add_argument
    add("--dc", action="store_true", help="a DC charger (default: AC)")
    add("--phases", type=int, choices=(1, 3), default=3, help="of an AC outlet (default: 3)")
    add("--connectors", type=int, choices=(1, 2), default=1, help="(default: 1)")
    for name in ("vendor", "model", "serial", "firmware"):
        add(f"--{name}", default=getattr(Hardware, name), metavar="TEXT", help="as it boots (default: %(default)s)")
    for name, meaning in _SWITCHES.items():
        has = getattr(Hardware, name)
        add(_flag(name), action=argparse.BooleanOptionalAction, default=has, help=f"{meaning} (default: {_spelt(has)})")
    for name, kind in (("profiles", _profiles), ("security_profiles", arguments.security_profiles)):
        every = getattr(Hardware, name)
        add(_flag(name), type=kind, default=every, metavar="LIST", help=f"or none (default: {_spelt(every)})")
    return parser


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _spelt(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value)) or "none"
    return ("yes" if value else "no") if isinstance(value, bool) else shlex.quote(str(value))


def flags_for(hardware: Hardware) -> str:
    """Those that make the simulator of this shape."""
    differing = {it.name: value for it in fields(Hardware) if (value := getattr(hardware, it.name)) != it.default}
    return " ".join(
        _flag(name if value else f"no_{name}") if isinstance(value, bool) else f"{_flag(name)} {_spelt(value)}"
        for name, value in differing.items()
    )


def _profiles(text: str) -> tuple[str, ...]:
    named = {each.strip() for each in text.casefold().split(",")} - {"none", "core"}
    if not named <= {each.casefold() for each in OPTIONAL_PROFILES}:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of {', '.join(OPTIONAL_PROFILES)}, or none")
    return tuple(each for each in OPTIONAL_PROFILES if each.casefold() in named)


def firmware_files(version: str) -> dict[str, bytes]:
    """Its maker's image, signature and certificate, by file name."""
    made = maker.release(version)
    return {
        "firmware.bin": made.image,
        "firmware.sig": made.signature.encode(),
        "signer.pem": made.certificate.encode(),
    }


def _write_firmware(folder: Path, version: str) -> None:
    files = firmware_files(printable(version))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise UnusableInput(printable(f"--write-firmware: {error.filename}: {error.strerror}")) from None
    print(printable(f"Wrote {', '.join(files)} to {folder}"), flush=True)


def _start(options: argparse.Namespace) -> RunningCharger:
    if not 0 <= (options.rig_port or 0) <= 65535:
        raise UnusableInput(f"--rig-port: {options.rig_port} is not a port")
    try:
        return RunningCharger(
            _checked_url(options.url),
            hardware=Hardware(**{each.name: getattr(options, each.name) for each in fields(Hardware)}),
            faults=options.fault,
            habits=options.habit,
            password=_password(options),
            ca=_read_certificate(options.ca) if options.ca else None,
            plugs_itself=options.plug_in,
            rig_port=options.rig_port,
            watch=_Commentary(options.verbose),
        ).start()
    except ValueError as error:
        raise UnusableInput(f"{error} (see --list)") from None
    except OSError as error:
        raise UnusableInput(f"--rig-port: cannot listen on port {options.rig_port}: {error.strerror}") from None


def _checked_url(url: str | None) -> str:
    example = "such as ws://127.0.0.1:9000/ocpp/CP001"
    if url is None or not is_websocket_url(url):
        raise UnusableInput(f"URL must be a ws:// or wss:// address, {example}")
    if urlsplit(url).path.strip("/") in ("", "ocpp"):
        raise UnusableInput(f"URL must end in the charger's identity, {example}")
    return url


def _password(options: argparse.Namespace) -> bytes | None:
    if options.password_hex is None:
        text = options.password or os.environ.get(PASSWORD_VARIABLE)
        return os.fsencode(text) if text else None
    try:
        return bytes.fromhex(options.password_hex)
    except ValueError:
        raise UnusableInput("--password-hex: expected pairs of hexadecimal digits") from None


def _read_certificate(path: Path) -> str:
    try:
        return as_pem(*read_certificates(path.read_bytes()))
    except OSError as error:
        raise UnusableInput(f"{path}: {error.strerror}") from None
    except ValueError:
        raise UnusableInput(f"{path}: holds no certificate, in PEM or DER") from None


class _Commentary:
    def __init__(self, with_frames: bool) -> None:
        self._with_frames = with_frames
        self._last = ("", "")

    def __call__(self, event: str, detail: str) -> None:
        if event in ("sent", "received") and not self._with_frames:
            return
        if event == "connected":  # The address may hold a password, or an identity that stands in for one.
            place = urlsplit(detail)
            detail = f"{place.scheme}://{place.netloc.rpartition('@')[2]}"
        if event != "unreachable" or (event, detail) != self._last:
            again = "; trying again until it connects" if event == "unreachable" else ""
            print(f"{datetime.now().astimezone():%H:%M:%S} {event}: {printable(detail)}{again}", flush=True)
        self._last = (event, detail)


def _list_catalogues() -> None:
    for heading, catalogue in (("Legal habits (--habit)", HABITS), ("Faults (--fault)", FAULTS)):
        print(f"{heading}:\n")
        for each in catalogue.values():
            needs = f" Shows with {flags}." if (flags := flags_for(each.hardware)) else ""
            fails = f" Fails {', '.join(each.fails)}." if each.fails else ""
            print(each.name)
            print(
                fill(
                    f"{each.summary}.{needs}{fails}",
                    100,
                    initial_indent="    ",
                    subsequent_indent="    ",
                    break_on_hyphens=False,
                )
            )
        print()
