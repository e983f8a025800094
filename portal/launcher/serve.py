"""`gridcert serve`."""

import argparse
import signal
from contextlib import suppress

from certification.console import EXIT_PASS
from portal.addresses import DEFAULT_PORTS, Addresses
from portal.home import Home
from portal.launcher.services import claimed, running, set_up_django, stop_on_signals


def main(argv: list[str]) -> int:
    addresses = _parse(argv)
    home = Home.from_environment()
    stop_on_signals()
    with suppress(KeyboardInterrupt), claimed(home, addresses):
        set_up_django(home, addresses)
        from portal.launcher.announcement import start_up_text  # It needs the models.

        with running(home, addresses):
            print(start_up_text(), flush=True)
            while True:
                signal.pause()
    return EXIT_PASS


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
