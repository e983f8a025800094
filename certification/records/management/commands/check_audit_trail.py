import re
from argparse import ArgumentTypeError
from typing import Any

from django.core.management import BaseCommand, CommandParser
from django.db import connection

from certification.audit import chain_head
from certification.console import EXIT_NOT_PASS, UnusableInput, print_json, printable
from certification.models import Organisation
from certification.records.chain import head_findings, lab_findings
from certification.tenancy import tenant


class Command(BaseCommand):
    help = "Checks each lab's audit trail, and the signed reports that anchor it. Exits 1 if anything was changed."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--lab", help="only the lab with this name or id")
        parser.add_argument(
            "--head",
            type=_head,
            action="append",
            default=[],
            metavar="SEQUENCE:HASH",
            help="a head noted earlier, from this command or a report, which the trail must still hold",
        )
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, lab: str | None, head: list[tuple[int, str]], json: bool, **options: Any) -> None:
        labs = _labs(lab)
        if head and len(labs) > 1:
            raise UnusableInput("--head belongs to one lab: name it with --lab")
        results = [_check(each, head) for each in labs]
        if json:
            print_json({"labs": results})
        for result in [] if json else results:
            state = "intact" if result["intact"] else "BROKEN"
            self.stdout.write(printable(f"{result['lab']}: {state}; head {result['head']}"))
            for finding in result["findings"]:
                self.stdout.write(printable(f"- {finding}"))
        if not all(result["intact"] for result in results):
            raise SystemExit(EXIT_NOT_PASS)


def _labs(wanted: str | None) -> list[Organisation]:
    installed = Organisation._meta.db_table in connection.introspection.table_names()
    labs = Organisation.labs() if installed else []
    found = [lab for lab in labs if wanted in (None, lab.name, str(lab.pk))]
    if not found:
        raise UnusableInput(printable(f"there is no lab named {wanted}") if wanted else "this installation has no lab")
    return found


def _check(lab: Organisation, heads: list[tuple[int, str]]) -> dict[str, Any]:
    with tenant(lab):
        findings = [*lab_findings(lab), *(each for head in heads for each in head_findings(lab, *head, "--head"))]
    last = chain_head(lab)
    return {
        "lab": lab.name,
        "id": str(lab.pk),
        "intact": not findings,
        "head": last and f"{last.sequence}:{last.hash}",
        "findings": [str(finding) for finding in findings],
    }


def _head(text: str) -> tuple[int, str]:
    # A report prints the hash in groups.
    if match := re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", "".join(text.split()).lower()):
        return int(match[1]), match[2]
    raise ArgumentTypeError("expected an entry's number, a colon and 64 hexadecimal digits")
