import argparse
import signal
import tempfile
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console

from certification.console import EXIT_PASS, UnusableInput
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import claimed, forget_the_real_installation, running, set_up_django, stop_on_signals


def main(argv: list[str]) -> int:
    options = _parse(argv)
    _prepare_folder(options.out)
    stop_on_signals()
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    with ExitStack() as stack:
        home = Home(Path(stack.enter_context(tempfile.TemporaryDirectory(dir=Home.from_environment().folder("demo")))))
        forget_the_real_installation()
        addresses = free_addresses()
        with console.status("Starting the services"):
            stack.enter_context(claimed(home, addresses))
            set_up_django(home, addresses)
            stack.enter_context(running(home, addresses))
        print(f"The pages are up at {addresses.public_url}", flush=True)

        from portal.demo import output, script  # They need the models.

        demonstration = script.perform(console, stack, stays_up=not options.exit)
        if options.out:
            output.write_files(demonstration, options.out)
        print(output.summary(demonstration), flush=True)
        if not options.exit:
            _stay_up()
    return EXIT_PASS


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gridcert demo",
        description="Runs the services on free ports and on data that is deleted afterwards, and drives a "
        "demonstration through them.",
    )
    parser.add_argument("--exit", action="store_true", help="stop when the demonstration is done")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write reports, bundles, the certificate and demo.json")
    return parser.parse_args(argv)


def _prepare_folder(folder: Path | None) -> None:
    """Before the work rather than after it. A script may wait for demo.json, so an earlier one must go."""
    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "demo.json").unlink(missing_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise UnusableInput(f"cannot write to {folder}: {error.strerror}") from error


def _stay_up() -> None:
    try:
        print("Ctrl-C stops the demonstration and deletes its data.", flush=True)
        while True:
            signal.pause()
    except KeyboardInterrupt:
        return
