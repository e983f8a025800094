"""The Route B campaigns of the demonstration, on a bench of four meters."""

import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from itertools import product
from pathlib import Path

from django.utils import timezone

from certification.inbox.boxes import ftp_url
from certification.inbox.receiving import receive
from certification.models import Campaign, Member
from certification.tenancy import tenant
from portal.demo.cast import Cast
from portal.demo.waiting import fresh, wait_for
from routeb import weeks
from routeb.bench import importing
from routeb.campaigns import fitting, follow_ups, scheduling, setup
from routeb.evidence import folders, sources
from routeb.models import Week
from routeb.scores.coverage import Coverage
from routeb.scores.stored import current_score, has_running_score
from routeb.simulator import ftp
from routeb.simulator.folder import write_week_folder
from routeb.simulator.simulation import File, Simulation, numbered_meters

WEEK = timedelta(weeks=1)
METERS = numbered_meters(4)
FEATURES = {"communication_chip": "Example RF-1", "mcu": "Example M4", "conformance_report": "DEMO-0001"}


def set_up_bench(cast: Cast) -> None:
    """Two meter models and two FAN brands of two models each, which makes a rotation of two weeks."""
    places = product([("Demo S1", "single"), ("Demo T3", "three")], [1, 2])
    meters = [f"{id},{model},{panel},{place}" for id, ((model, panel), place) in zip(METERS, places, strict=True)]
    fans = [f"{b[0]}-{model}-{n},{b},{model}" for b, model, n in product(["Alpha", "Beta"], ["PLC", "RF"], [1, 2])]
    for lines in (["meter id,meter model,panel,position", *meters], ["fan serial,fan brand,fan model", *fans]):
        importing.import_bench_file(cast.lab, "\n".join(lines).encode(), actor=cast.staff)


def finished_campaign(cast: Cast) -> Campaign:
    """One combination fails in the second week, and passes its retest."""
    start = _this_monday(cast) - 5 * WEEK
    campaign, (first, second) = _installed(cast, cast.meterworks, "HomeLink B1", "IMW", start)
    _import(cast, first, {"few-gaps": METERS[:1]})
    fitting.confirm_week(second, actor=cast.staff)
    _import(cast, second, {"dropout": METERS[2:3]})
    retest = follow_ups.schedule_follow_up(campaign, second.brands[0], actor=cast.staff, monday=start + 2 * WEEK)
    fitting.confirm_week(retest, actor=cast.staff)
    _import(cast, retest, {})
    return campaign


def current_campaign(cast: Cast, keep_uploading: bool) -> None:
    """Its second week is the latest that has readings by now. After Friday, it still awaits its power cut."""
    now, monday = timezone.now(), _this_monday(cast)
    if not Simulation(monday, METERS, timezone=cast.lab.timezone).files(until=now):
        monday -= WEEK
    campaign, (first, week) = _installed(cast, cast.volt, "Volt Reader", "VOLT", monday - WEEK)
    _import(cast, first, {"gaps": METERS[1:2]})
    # The hours gone by are given the arrivals that they would have had.
    Week.objects.filter(pk=week.pk).update(imported=True, open_until=max(now, week.end) + WEEK)
    fitting.confirm_week(week, actor=cast.staff)
    simulation = _simulation(week, {"few-gaps": METERS[3:]})
    client, bench = scheduling.rotation_of(campaign).box, sources.renew_login(cast.lab, actor=cast.staff)
    files = simulation.files(trial=True)
    for file in (file for file in files if file.sent <= now):
        receive(client, file.name, file.data, received_at=file.sent)
    quarter = now.replace(minute=now.minute // 15 * 15, second=0, microsecond=0)
    so_far = {"bench.pcap": simulation.capture(quarter), "reference.csv": simulation.reference_csv(quarter)}
    ftp.upload(ftp_url(bench), [File(name, content, now) for name, content in so_far.items()])
    wait_for("the running score", lambda: Coverage.of(fresh(week)).last_packet and has_running_score(fresh(week)))
    for box, all_files in ((client, files), (bench, simulation.lab_files())) if keep_uploading else ():
        later = [file for file in all_files if file.sent > now]
        threading.Thread(target=_upload_on_time, args=[ftp_url(box), later], daemon=True).start()


def _upload_on_time(url: str, files: Sequence[File]) -> None:
    with suppress(ftp.UploadFailed):  # Someone has ended the campaign, or replaced its password.
        for _sent in ftp.sending_live(url, files):
            pass


def _installed(cast: Cast, vendor: Member, name: str, company_id: str, start: date) -> tuple[Campaign, list[Week]]:
    order = cast.apply(vendor, "route-b", FEATURES, name=name, model=f"{company_id}-100", firmware="2.1.0")
    campaign = cast.accept(order, min(start, _this_monday(cast)), count=len(METERS))
    with tenant(vendor.organisation):
        setup.declare_client(campaign, actor=vendor, company_id=company_id, addresses=Simulation.han_client)
    planned = scheduling.schedule_rotation(campaign, actor=cast.staff, start=start)
    modules = {meter: f"{company_id}-{number:03}" for number, meter in enumerate(METERS, 1)}
    setup.place_modules(campaign, actor=cast.staff, modules=modules)
    fitting.confirm_installation(planned[0], actor=cast.staff, ready_at=planned[0].at(0, 11))
    return campaign, planned


def _import(cast: Cast, week: Week, faults: Mapping[str, Sequence[str]]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_week_folder(_simulation(week, faults), Path(folder))
        folders.import_week(week, Path(folder), actor=cast.staff)
    wait_for(f"the score of {week.monday}", lambda: current_score(fresh(week)))


def _simulation(week: Week, faults: Mapping[str, Sequence[str]]) -> Simulation:
    terms = weeks.terms_of(fresh(week))
    return Simulation(week.monday, terms.meters, terms.company_id, faults=faults, timezone=terms.timezone)


def _this_monday(cast: Cast) -> date:
    today = cast.lab.today
    return today - timedelta(days=today.weekday())
