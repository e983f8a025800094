"""The command line, checked before anything is started."""

import argparse
import getpass
import os
from dataclasses import dataclass, fields
from itertools import combinations
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from certification.console import UnusableInput, printable
from ocpp_gateway.bench.revision import Revision
from ocpp_gateway.bench.rig import Rig
from ocpp_gateway.bench.terms import Device, Features, InvalidTerms, LabSettings, Terms
from ocpp_gateway.cli import arguments
from ocpp_gateway.plans.model import Plan
from ocpp_gateway.plans.registry import PLANS, plan_of
from ocpp_gateway.plans.revision_file import FILE_LIMIT_MIB, read_revision
from ocpp_gateway.transport.upstream import Destination
from portal.ocpp_test import declaring
from portal.ocpp_test.baseline import Baseline, read_baseline

_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Options:
    plan: Plan
    terms: Terms
    declared: frozenset[str]  # The fields of `Features` that the user gave.
    image: Path | None
    cases: tuple[str, ...]
    host: str
    ports: dict[str, int | None]
    untrusted_port: int | None
    public_host: str
    rig_url: str
    upstream: Destination | None
    attended: bool
    operator: str
    wait: int | None
    json: bool
    junit: Path | None
    html: Path | None
    trace: Path | None
    baseline: Baseline | None
    list_only: bool


def parse(argv: list[str]) -> Options:
    given = _parser().parse_args(argv, declaring.nothing_declared())
    declared = declaring.declared_by(given)
    terms = _terms(PLANS[given.plan], Features(**declared), given)
    plan = plan_of(terms)
    host, port = given.listen
    for one, other in combinations(("junit", "html", "trace"), 2):
        if (
            (path := getattr(given, one))
            and getattr(given, other)
            and path.resolve() == getattr(given, other).resolve()
        ):
            raise UnusableInput(f"--{one} and --{other} both name {path}")
    return Options(
        plan=plan,
        terms=terms,
        declared=frozenset(declared),
        image=given.firmware_image,
        cases=_cases(plan, given.case),
        host=host,
        ports={"ws": port, "wss": given.wss_port, "ftp": given.ftp_port, "web": given.http_port},
        untrusted_port=given.untrusted_port,
        public_host=given.public_host or urlsplit(os.environ.get("GRIDCERT_PUBLIC_URL", "")).hostname or "",
        rig_url=given.rig or "",
        upstream=arguments.destination(given),
        attended=not given.unattended,
        operator=given.operator or _login_name(),
        wait=given.wait,
        json=given.json,
        junit=given.junit,
        html=given.html,
        trace=given.trace,
        baseline=read_baseline(given.baseline, plan.id) if given.baseline else None,
        list_only=given.list,
    )


def _parser() -> argparse.ArgumentParser:
    parser = arguments.Parser(
        prog="gridcert ocpp_test",
        description="Test the first charger to connect at ws://HOST:PORT/ocpp/ANY-ID. Needs no account or set-up.",
        epilog="Exits 0 for a pass, 1 for any other verdict, and 2 for input that it cannot use.",
    )
    run = parser.add_argument_group("the run").add_argument
    run("--plan", required=True, choices=list(PLANS))
    run("--timings", choices=["official", "rehearsal"], default="official", help="rehearsal takes minutes, not hours")
    run("--case", action="append", default=[], metavar="ID", help="a case or a group; repeatable (default: all)")
    run("--revision", type=Path, metavar="FILE", help="the lab's revision of the plan, from a work order's page")
    run("--list", action="store_true", help="list the cases in the order of running, and stop")
    run("--rig", type=_rig_url, metavar="URL", help="the EV rig; what it cannot do is asked in the terminal")
    arguments.add_upstream(run, required=False, help="the real platform, whose app is then used; ws or wss")
    run("--unattended", action="store_true", help="nobody answers prompts, so checks that need one are incomplete")
    run("--operator", metavar="NAME", help="who attests the answers (default: your login name)")
    run("--set", action="append", default=[], metavar="NAME=VALUE", help="a lab setting, such as reboot_wait=60")

    listen = parser.add_argument_group("listening").add_argument
    listen(
        "--listen", type=arguments.address, default="127.0.0.1:9000", metavar="HOST:PORT", help="default: %(default)s"
    )
    listen("--wss-port", type=arguments.port, metavar="N", help="default: a free port")
    listen("--ftp-port", type=arguments.port, metavar="N", help="for files; default: a free port")
    listen("--http-port", type=arguments.port, metavar="N", help="for files; default: a free port")
    listen("--untrusted-port", type=arguments.port, metavar="N", help="ocpp16's bad certificate; default: a free port")
    listen("--public-host", metavar="HOST", help="this machine as the charger reaches it, if behind NAT")
    listen("--wait", type=_seconds, metavar="SECONDS", help="give up if no charger connects (default: never)")

    declaring.add_arguments(parser)

    output = parser.add_argument_group("output").add_argument
    output("--json", action="store_true", help="print the results as JSON, instead of a table")
    output("--junit", type=arguments.writable, metavar="FILE", help="also write them as JUnit XML")
    output("--html", type=arguments.writable, metavar="FILE", help="also write each case's story as one page")
    output(
        "--trace",
        type=arguments.writable,
        metavar="FILE",
        help="write the journal, which the evidence positions refer to",
    )
    output("--baseline", type=Path, metavar="FILE", help="an earlier --json; exit 1 only for what newly does not pass")
    return parser


def _terms(plan: Plan, features: Features, given: argparse.Namespace) -> Terms:
    try:
        device = Device(**{each.name: getattr(given, each.name) for each in fields(Device)})
    except InvalidTerms as invalid:
        raise UnusableInput(f"--{invalid}") from None
    for name, reason in device.unsendable().items():
        raise UnusableInput(f"--{name}: {reason}")
    try:
        settings = LabSettings(**dict(map(_setting, given.set)))
    except InvalidTerms as invalid:
        raise UnusableInput(f"--set {invalid}") from None
    revision = _revision(plan, given.revision) if given.revision else None
    if given.upstream and not plan.visit:
        raise UnusableInput(f"--upstream: {plan.id} names no app, and so uses no platform")
    platform = urlsplit(given.upstream).hostname if given.upstream else ""
    sections = {"features": features, "device": device, "settings": settings, "revision": revision}
    return plan.terms(given.timings, **sections, platform=platform, firmware=declaring.firmware_of(plan, given))


def _revision(plan: Plan, path: Path) -> Revision:
    try:
        with path.open("rb") as file:
            return read_revision(file.read(FILE_LIMIT_MIB * 2**20 + 1), plan)
    except OSError as error:
        raise UnusableInput(printable(f"{path}: {error.strerror}")) from None
    except InvalidTerms as invalid:
        raise UnusableInput(printable(f"{path}, {invalid}")) from None


def _setting(assignment: str) -> tuple[str, Any]:
    name, _sign, value = assignment.partition("=")
    name, defaults = name.strip().replace("-", "_"), {each.name: each.default for each in fields(LabSettings)}
    if name not in defaults:
        raise UnusableInput(f"--set: there is no setting {name!r}; choose from {', '.join(defaults)}")
    if isinstance(defaults[name], bool):
        return name, _SWITCHES.get(value.lower(), value)
    return name, int(value) if isinstance(defaults[name], int) and value.isdecimal() and len(value) < 10 else value


def _cases(plan: Plan, given: list[str]) -> tuple[str, ...]:
    known = {id.casefold(): id for id in (*plan.cases, *(group.id for group in plan.groups))}
    chosen = [id.strip() for listed in given for id in listed.split(",")]
    for id in chosen:
        if id.casefold() not in known:
            raise UnusableInput(f"--case: {plan.id} has no case or group {id!r}; --list shows them")
    return plan.run_order(known[id.casefold()] for id in chosen)


def _seconds(text: str) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of seconds")
    return int(text)


def _rig_url(text: str) -> str:
    try:
        Rig(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not an address such as http://127.0.0.1:8080") from None
    return text


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "the operator"
