"""A lab that runs Route B campaigns through the real services, with a simulated client and a clock of its own."""

import io
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from django.utils import timezone

from certification.files import store
from certification.inbox.models import Upload, Uptime
from certification.models import Mail
from certification.records.services import review
from certification.records.tasks import sign_approved
from certification.vault import unseal
from routeb import tasks
from routeb.bench import importing
from routeb.campaigns import fitting, scheduling, setup
from routeb.evidence import supplying
from routeb.models import Capture, Week
from routeb.models.evidence import UNCOUNTED
from routeb.simulator.simulation import Simulation
from tests.support.cast import Cast

TAIPEI = ZoneInfo("Asia/Taipei")
MONDAY = date(2026, 3, 2)
FEATURES = {"communication_chip": "RF-1", "mcu": "MCU-1", "conformance_report": "C-1"}


def at(day, clock, monday=MONDAY):
    """A time in Taipei, on a day counted from a Monday."""
    return datetime.combine(monday + timedelta(days=day), time.fromisoformat(clock), TAIPEI)


def mails_to(member):
    mails = Mail.objects.filter(recipient=member.user.email).order_by("pk")
    return [unseal(mail.sealed_body).decode() for mail in mails]


def bench_csv(meter_models=2, brands="AB", fan_models=1, meters_per_model=None):
    """Meter ids run from 07100000. The last meter model is three-phase."""
    lines = ["meter_id,meter_model,panel,position,tolerance"]
    each = meters_per_model or fan_models
    for number in range(meter_models * each):
        model = number // each + 1
        panel = "three-phase" if model == meter_models > 1 else "single-phase"
        lines.append(f"{7_100_000 + number:08},M{model},{panel},{number + 1},0.01")
    lines.append("fan_serial,fan_brand,fan_model")
    for brand in brands:
        for model in range(1, fan_models + 1):
            lines += [f"{brand}{model}-{copy},{brand},F{model}" for copy in range(1, meter_models + 1)]
    return "\n".join(lines).encode()


_sent = {}


def files_of(simulation):
    """Many tests hold the same week, so it is simulated once. A whole bench's is too large to keep."""
    if len(simulation.meters) > 4:
        return simulation.files()
    if (key := repr(simulation)) not in _sent:
        _sent[key] = simulation.files()
    return _sent[key]


@dataclass
class Lab:
    cast: Cast
    clock: Any

    @property
    def staff(self):
        return self.cast.staff

    def move_to(self, moment):
        self.clock.move_to(moment.timestamp())  # A zoned time would also set the process's zone.

    def set_up_bench(self, **shape):
        importing.import_bench_file(self.cast.lab, bench_csv(**shape), actor=self.staff)

    def declared(self, vendor=None, two_brands=False, company_id="SIM", addresses=Simulation.han_client):
        campaign = self.cast.prepared("route-b", FEATURES, vendor=vendor)
        declaration = {"company_id": company_id, "addresses": addresses, "two_brands": two_brands}
        setup.declare_client(campaign, actor=vendor or self.cast.vendor, **declaration)
        return campaign

    def scheduled(self, start=MONDAY, **declaration):
        return scheduling.schedule_rotation(self.declared(**declaration), actor=self.staff, start=start)

    def inbox_is_up(self, since=None, until=None):
        Uptime.objects.create(since=since or at(-30, "00:00"), until=until or at(300, "00:00"))

    def fit(self, week, **options):
        self.move_to(week.at(0, 11))
        if week.rotation.installed_at:
            fitting.confirm_week(week, actor=self.staff, **options)
        else:
            fitting.confirm_installation(week, actor=self.staff, ready_at=timezone.now(), **options)
        return week

    def simulate(self, week, **faults):
        meters = [each.meter.id for each in week.fittings]
        return Simulation(week.monday, meters, faults={name.replace("_", "-"): ids for name, ids in faults.items()})

    def deliver(self, week, files):
        """Stores many files at once, as the inbox would have one by one."""
        Upload.objects.bulk_create(
            Upload(box=week.rotation.box, path=f.name, received_at=f.sent, complete=True, **vars(store(f.data)))
            for f in files
        )

    def supply(self, week, simulation):
        if "INT-HAN-2" in week.tests:
            off, on = simulation.outage
            supplying.record_power_cut(week, actor=self.staff, off=off, on=on)
        supplying.add_reference(week, "reference.csv", simulation.reference_csv(), actor=self.staff)
        supplying.add_capture(week, "week.csv", io.BytesIO(simulation.capture(as_counts=True)), actor=self.staff)

    def work(self):
        """What beat and the workers do."""
        self._count()
        tasks.catch_up()
        if self._count():  # The bench's login sent them.
            tasks.catch_up()

    def _count(self):
        return [tasks.count_capture(str(capture.pk)) for capture in Capture.objects.filter(UNCOUNTED)]

    def hold(self, week, **faults):
        """A whole week, from the fitting to its score."""
        simulation = self.simulate(week if week.confirmed_at else self.fit(week), **faults)
        since = week.start if "INT-HAN-1" in week.tests else week.at(4, 13)
        self.deliver(week, [file for file in files_of(simulation) if file.sent >= since])
        self.move_to(week.at(4, 17))
        self.supply(week, simulation)
        self.work()
        return Week.objects.get(pk=week.pk)

    def sign(self, campaign, why_incomplete=""):
        review.submit_for_review(campaign, actor=self.staff, note=why_incomplete)
        signing = review.approve(
            campaign, actor=self.cast.manager, why_incomplete=why_incomplete, address_confirmed=True
        )
        sign_approved()
        signing.refresh_from_db()
        campaign.refresh_from_db()
        return signing


def as_export(reference, remark=""):
    """As a head-end might write it: Big5, a row for each channel, Wh, Minguo years, stamped at the interval's start."""
    lines = ["讀表報表", "電錶,時間,通道,讀值,備註"]
    for row in reference.decode().splitlines():
        stamp, meter, *values = row.split(";")
        start = datetime.strptime(f"{stamp}+0800", "%Y%m%d_%H:%M%z") - timedelta(minutes=15)
        for channel, value in zip(("kWh_delivered", "kWh_received", "kvarh"), values, strict=True):
            lines.append(
                f"{meter},{start.year - 1911}/{start:%m/%d %H:%M},{channel},{Decimal(value) * 1000:.0f},{remark}"
            )
    return "\r\n".join(lines).encode("cp950")
