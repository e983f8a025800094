"""The `gridcert` command. It imports only the command asked for, so that the offline ones start without Django."""

import os
import sys
from importlib import import_module

from certification.console import EXIT_UNUSABLE, UnusableInput

# Each module has `main(argv) -> int`. Any other name is a Django management command.
COMMANDS = {
    "serve": ("portal.launcher.serve", "Run the portal, gateway, workers, scheduler and FTP server"),
    "demo": ("portal.demo.command", "Run them on separate data, and drive a demonstration through them"),
    "ocpp_test": ("portal.ocpp_test.command", "Test the first charger that connects"),
    "ocpp_lint": ("ocpp_gateway.cli.ocpp_lint", "Name a charger's deviations in recorded traffic"),
    "ocpp_relay": ("ocpp_gateway.cli.ocpp_relay", "Pass chargers on to a central system, and judge both sides"),
    "simulate_charger": ("ocpp_gateway.cli.simulate_charger", "Run a simulated charger"),
    "routeb_check": ("routeb.cli.routeb_check", "Check the format of Route B files"),
    "routeb_score": ("routeb.cli.routeb_score", "Score a Route B week folder"),
    "simulate_han": ("routeb.cli.simulate_han", "Run a simulated HAN client"),
    "verify": ("portal.verify", "Check a report or an evidence bundle, offline"),
    "health": ("portal.health", "Say whether one service is well, as a container's health check"),
}
# Those that an operator needs. `gridcert help` lists the rest.
MAINTENANCE = {
    "backup": "Write the database, files and keys into one archive, while running",
    "restore": "Fill an empty installation from such an archive",
    "recovery_key": "Print the key that opens the keys in a backup",
    "check_audit_trail": "Check each lab's audit trail and signed reports",
    "add_lab": "Print a one-time link that creates a further lab",
    "reset_two_factor": "Turn off the two-factor authentication of someone who has lost it",
}
EXIT_INTERRUPTED = 130


def main() -> int:
    name, *arguments = sys.argv[1:] or ["--help"]
    if name in ("-h", "--help"):
        print(_overview())
        return 0
    if name == "--version":
        from importlib.metadata import version

        print(f"gridcert {version('gridcert')}")
        return 0
    # Forced, so that another project's variable in the user's shell cannot redirect us.
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    try:
        return import_module(COMMANDS[name][0]).main(arguments) if name in COMMANDS else _run_in_django()
    except UnusableInput as refusal:
        print(f"gridcert {name}: {refusal}", file=sys.stderr)
        return EXIT_UNUSABLE
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has left; keep Python from complaining again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _run_in_django() -> int:
    from django.core.management import execute_from_command_line

    os.umask(0o077)
    execute_from_command_line(["gridcert", *sys.argv[1:]])
    return 0


def _overview() -> str:
    summaries = {name: summary for name, (_module, summary) in COMMANDS.items()} | MAINTENANCE
    lines = [f"  {name:<19}{summary}" for name, summary in summaries.items()]
    footer = "`gridcert COMMAND --help` explains one. `gridcert help` lists the services and Django's commands."
    return "\n".join(["usage: gridcert COMMAND [OPTIONS]", "", *lines, "", footer])
