"""The chargers of the demonstration: whole plans in virtual time, and a few cases over the real gateway."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from certification.models import Campaign, Member, WorkOrder
from ocpp_gateway.cli.simulate_charger import firmware_files
from ocpp_gateway.credentials import credential_of
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import Purpose
from ocpp_gateway.plans.virtual import features_of
from ocpp_gateway.runs.starting import start_official_run
from ocpp_gateway.runs.terms import FIRMWARE_DOCUMENTS
from ocpp_gateway.services.chargers import charger_of
from ocpp_gateway.simulator.hardware import Hardware
from ocpp_gateway.simulator.platform import App
from ocpp_gateway.simulator.running import RunningCharger
from portal.demo import equipment
from portal.demo.cast import Cast
from portal.demo.platform import attend
from portal.demo.waiting import fresh, wait_for

LIVE_CASES = ["PEA-05", "PEA-06", "PEA-23", "PEA-24"]


def apply_for_charger(cast: Cast, vendor: Member, plan: str, name: str) -> WorkOrder:
    built = Hardware()
    features = {
        "phases": built.phases,
        "connectors": built.connectors,
        "smart_charging": True,
        "boot_vendor": built.vendor,
    }
    if plan == "pea-volta":
        features["time_of_use"] = True
    device = {"model": built.model, "serial_number": built.serial, "firmware": built.firmware}
    if plan == "ocpp16":
        features = {each: value for each, value in vars(features_of(built)).items() if each != "time_of_use"}
    kinds = (kind.id for kind in FIRMWARE_DOCUMENTS)
    files = dict(zip(kinds, firmware_files(built.firmware).items(), strict=True))
    return cast.apply(vendor, plan, features, files, name=name, **device)


def accepted_charger(cast: Cast, vendor: Member, plan: str, name: str) -> Campaign:
    yesterday = cast.lab.today - timedelta(days=1)
    campaign = cast.accept(apply_for_charger(cast, vendor, plan, name), yesterday)
    equipment.book(cast, campaign.order)
    return campaign


@contextmanager
def connected(order: WorkOrder) -> Iterator[RunningCharger]:
    charger = charger_of(order, Purpose.OFFICIAL)
    credential, before = credential_of(charger), store.head(charger)
    with RunningCharger(credential.url(), password=credential.key) as simulated:
        wait_for("the charger", lambda: (seen := current_state(charger).connectors.get(1)) and seen.position > before)
        yield simulated


def run_live_cases(cast: Cast, campaign: Campaign, app: App) -> None:
    with connected(campaign.order) as simulated:
        options = {"rig_url": simulated.rig_url, "timings": "rehearsal", "reason": "Repeated over the real relay"}
        run = start_official_run(campaign, actor=cast.staff, cases=LIVE_CASES, attended=True, **options)

        def has_ended() -> bool:
            attend(run, app, cast.staff)
            return fresh(run).ended_at is not None

        wait_for("the live cases", has_ended)
