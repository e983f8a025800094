"""`gridcert serve`."""

import argparse
import signal
from contextlib import suppress
from multiprocessing import Pipe, get_context
from multiprocessing.connection import Connection

from certification.console import EXIT_PASS, UnusableInput
from portal.addresses import DEFAULT_PORTS, Addresses
from portal.home import Home
from portal.launcher.services import claimed, running, set_up_django, stop_on_signals


def main(argv: list[str]) -> int:
    addresses = _parse(argv)
    home = Home.from_environment()
    stop_on_signals()
    with suppress(KeyboardInterrupt), claimed(home, addresses):
        start_up_text = _prepare_apart(home, addresses)
        with running(home, addresses):
            print(start_up_text, flush=True)
            while True:
                signal.pause()
    return EXIT_PASS


def _prepare_apart(home: Home, addresses: Addresses) -> str:
    """In a process of its own, or the launcher would hold all of Django in memory for as long as it runs."""
    reader, writer = Pipe(duplex=False)
    child = get_context("fork").Process(target=_prepare, args=(home, addresses, writer))
    child.start()
    writer.close()
    try:
        outcome = reader.recv()
    except EOFError:  # It has printed its traceback.
        raise SystemExit(1) from None
    finally:
        child.join()
    if isinstance(outcome, UnusableInput):
        raise outcome
    return str(outcome)


def _prepare(home: Home, addresses: Addresses, launcher: Connection) -> None:
    with suppress(KeyboardInterrupt):
        try:
            set_up_django(home, addresses)
            from portal.launcher.announcement import start_up_text  # It needs the models.

            launcher.send(start_up_text())
        except UnusableInput as refusal:
            launcher.send(UnusableInput(str(refusal)))


def _parse(argv: list[str]) -> Addresses:
    defaults = Addresses.from_environment()
    parser = argparse.ArgumentParser(
        prog="gridcert serve",
        description="Migrates, then runs the portal, gateway, workers, scheduler and FTP server until Ctrl-C.",
    )
    parser.add_argument("--host", default=defaults.host, help="the address to listen on (default: %(default)s)")
    for name in DEFAULT_PORTS:
        flag = "--port" if name == "web" else f"--{name}-port"
        meaning = f"the {name} port (default: %(default)s)"
        parser.add_argument(flag, dest=name, type=_port, default=defaults.ports[name], metavar="N", help=meaning)
    options = parser.parse_args(argv)
    ports = {name: getattr(options, name) for name in DEFAULT_PORTS}
    return Addresses(options.host, ports, defaults.stated_public_url)


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)
