"""What happens in the demonstration, in order."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from certification.console import UnusableInput
from certification.models import Campaign
from certification.records.models import Record, Signing
from certification.records.services import auditing, review
from certification.tenancy import tenant
from certification.text import load, render
from ocpp_gateway.runs.simulating import simulate_run
from ocpp_gateway.simulator.platform_server import RunningPlatform
from portal.demo import chargers, equipment, meters
from portal.demo.cast import Cast, create_cast
from portal.demo.platform import FLEET, HOME, KEYS, add_platform
from portal.demo.waiting import fresh, wait_for

SCENES = 9


@dataclass
class Demonstration:
    cast: Cast
    records: list[Record] = field(default_factory=list)
    rig_url: str = ""  # Of the charger that stays connected.
    app_url: str = ""


def perform(console: Console, stack: ExitStack, *, stays_up: bool) -> Demonstration:
    demonstration = Demonstration(create_cast())
    stack.enter_context(tenant(demonstration.cast.lab))
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task("", total=SCENES)
        for done, scene in enumerate(_scenes(demonstration, stack, stays_up)):
            progress.update(bar, completed=done, description=scene)
            if not console.is_terminal:
                console.print(f"[{done + 1}/{SCENES}] {scene}")
    return demonstration


def _scenes(demonstration: Demonstration, stack: ExitStack, stays_up: bool) -> Iterator[str]:
    """Yields the title of each scene before playing it."""
    cast = demonstration.cast
    equipment.equip(cast)

    yield "PEA VOLTA, all 27 items in virtual time"
    conforming = chargers.accepted_charger(cast, cast.volt, "pea-volta", "Volt Home 22")
    platform = add_platform(cast, stack.enter_context(RunningPlatform(KEYS)))
    app = platform.enrol(conforming.order, HOME)
    simulate_run(conforming, actor=cast.staff)

    yield "Four of them again, live through the relay to a platform"
    chargers.run_live_cases(cast, conforming, app)
    signings = [_approve(cast, conforming, "th")]

    yield "A charger that loses its transaction on a hard reset"
    faulty = chargers.accepted_charger(cast, cast.meterworks, "pea-volta", "Kerbside One")
    simulate_run(faulty, actor=cast.staff, faults=["loses-stop-on-hard-reset"])
    signings.append(_approve(cast, faulty, "en"))

    yield "WallboxTester, all 26 cases in virtual time"
    wallbox = chargers.accepted_charger(cast, cast.volt, "wallbox", "Volt Home 22")
    simulate_run(wallbox, actor=cast.staff)
    signings.append(_approve(cast, wallbox, "en"))

    yield "A finished Route B campaign, with a retest"
    meters.set_up_bench(cast)
    signings.append(_approve(cast, meters.finished_campaign(cast), "zh-hant"))

    yield "OCPP 1.6 conformance, all 102 cases in virtual time"
    conformant = chargers.accepted_charger(cast, cast.volt, "ocpp16", "Volt Home 22")
    simulate_run(conformant, actor=cast.staff)
    signings.append(_approve(cast, conformant, "zh-hant"))

    yield "A current Route B campaign, uploading over FTP"
    meters.current_campaign(cast, keep_uploading=stays_up)

    yield "Signing the reports, and the auditor's first review"
    demonstration.records = [_record_of(signing) for signing in signings]
    auditing.review_record(demonstration.records[0], actor=cast.auditor, agreed=True, text="")

    yield "Leaving some work for you"
    chargers.apply_for_charger(cast, cast.meterworks, "wallbox", "Kerbside Two")
    waiting = chargers.accepted_charger(cast, cast.volt, "pea-volta", "Volt Fleet 22")
    platform.enrol(waiting.order, FLEET)
    if stays_up:
        demonstration.app_url = platform.server.app_url
        demonstration.rig_url = stack.enter_context(chargers.connected(waiting.order)).rig_url


def _approve(cast: Cast, campaign: Campaign, language: str) -> Signing:
    review.submit_for_review(campaign, actor=cast.staff)
    return review.approve(campaign, actor=cast.manager, language=language)


def _record_of(signing: Signing) -> Record:
    wait_for("a report to be signed", lambda: not fresh(signing).is_unfinished)
    if signing.record is None:
        raise UnusableInput(f"a report could not be signed: {render(load(signing.findings))}")
    return signing.record
