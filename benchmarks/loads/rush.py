"""Route B campaigns upload an hour's files at once, while a charger's sampling period is being measured."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import product
from typing import Any

from gateway import percentiles

CASE = "PEA-13"  # Samples every 5 s, over ten gaps.
METER_MODELS, FAN_MODELS = 10, 6
PATIENCE_SECONDS = 900


def rush_of_uploads(campaigns: int, hours: int) -> dict[str, Any]:
    from django.utils import timezone

    from certification.inbox.models import Upload
    from certification.tenancy import every_tenant, tenant
    from ocpp_gateway.journal import store
    from ocpp_gateway.journal.writer import current_state
    from ocpp_gateway.runs.starting import start_official_run
    from portal.demo.chargers import accepted_charger, connected
    from routeb.models import ParsedUpload
    from routeb.simulator import ftp

    clients = [_client(number, hours) for number in range(campaigns)]
    cast = _cast("chargers")
    with tenant(cast.lab):
        campaign = accepted_charger(cast, cast.volt, "pea-volta", "Benchmark")
        with connected(campaign.order) as simulated, ThreadPoolExecutor(campaigns) as pool:
            run = start_official_run(campaign, actor=cast.staff, cases=[CASE], rig_url=simulated.rig_url)
            _wait(lambda: current_state(run.charger).setting("MeterValueSampleInterval") == "5")
            time.sleep(10)  # The first gap is not judged.
            began = timezone.now()
            confirmed = sum(pool.map(lambda client: ftp.upload(*client), clients))
            uploaded = timezone.now()
            with every_tenant():
                stored = Upload.objects.filter(complete=True, received_at__gte=began)
                _wait(lambda: ParsedUpload.objects.filter(upload__in=stored).count() >= confirmed)
                parsed, count = timezone.now(), stored.count()
            _wait(lambda: run.refresh_from_db() or run.ended_at)
        entries = [entry for entry in store.entries(run.charger) if began <= entry.at <= parsed]
        asked = {entry.frame.id: entry.at for entry in entries if entry.kind == "in"}
        answers = [entry for entry in entries if entry.kind == "out" and asked.get(entry.frame.id, parsed) <= entry.at]
        return {
            "files_confirmed": confirmed,
            "files_stored": count,
            "upload_seconds": round((uploaded - began).total_seconds(), 1),
            "until_parsed_seconds": round((parsed - began).total_seconds(), 1),
            "verdict": run.attempts.get().verdict,
            "wait_for_commit": percentiles([(each.at - asked[each.frame.id]).total_seconds() for each in answers]),
        }


def _client(number: int, hours: int) -> tuple[str, list[Any]]:
    """A campaign in this week, in a lab of its own, since a bench holds one at a time. Gives its login and files."""
    from django.utils import timezone

    from certification.inbox.boxes import ftp_url
    from certification.tenancy import tenant
    from portal.demo.meters import FEATURES
    from routeb.bench import importing
    from routeb.campaigns import fitting, scheduling, setup
    from routeb.simulator.simulation import START, Simulation, numbered_meters

    cast, meters = _cast(f"meters-{number}"), numbered_meters(METER_MODELS * FAN_MODELS)
    today = timezone.localdate(timezone=cast.lab.zone)
    monday = today - timedelta(days=today.weekday())
    bench = ["meter id,meter model,panel,position"]
    bench += [f"{id},M{place // FAN_MODELS},single,{place + 1}" for place, id in enumerate(meters)]
    bench += ["fan serial,fan brand,fan model"]
    bench += [f"F{model}-{copy},A,F{model}" for model, copy in product(range(FAN_MODELS), range(METER_MODELS))]
    order = cast.apply(cast.volt, "route-b", FEATURES, name="Benchmark", model="B1", firmware="1")
    with tenant(cast.lab):
        importing.import_bench_file(cast.lab, "\n".join(bench).encode(), actor=cast.staff)
        campaign = cast.accept(order, monday, count=len(meters))
        setup.declare_client(campaign, actor=cast.volt, company_id="SIM", addresses=Simulation.han_client)
        week = scheduling.schedule_rotation(campaign, actor=cast.staff, start=monday)[0]
        setup.place_modules(campaign, actor=cast.staff, modules={id: f"module-{id}" for id in meters})
        if week.at(0, 11) < timezone.now():
            fitting.confirm_installation(week, actor=cast.staff, ready_at=week.at(0, 11))
        url = ftp_url(scheduling.rotation_of(campaign).box)
    simulation = Simulation(monday, meters, seed=number)
    return url, simulation.files(simulation.moment(START + 60 * hours + 30))[: hours * len(meters)]


def _cast(name: str) -> Any:
    from certification.models import Member, Organisation, User
    from portal.demo.cast import Cast

    def member(kind: str, role: str) -> Member:
        details = {"is_demonstration": kind == "lab", "address": "Nowhere", "country": "TW"}
        organisation = Organisation.objects.create(kind=kind, name=name, **details)
        user = User.objects.create(email=f"{role}@{name}.example")
        return Member.objects.create(user=user, organisation=organisation, role=role)

    staff, vendor = member("lab", "staff"), member("vendor", "vendor")
    return Cast("", staff.organisation, staff, staff, staff, vendor, vendor)


def _wait(condition: Any) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"nothing happened for {PATIENCE_SECONDS} s")
        time.sleep(0.5)
