"""A lab's years of work, written straight into the tables: enough for lists and home pages, but with no evidence."""

import secrets
from collections import defaultdict
from datetime import timedelta
from itertools import product

from django.urls import reverse
from django.utils import timezone

from certification.inbox.models import DropBox, Upload
from certification.models import (
    AuditEntry,
    Bay,
    Booking,
    Campaign,
    Device,
    Instrument,
    InstrumentUse,
    Message,
    Note,
    Notification,
    Progress,
    Result,
    Status,
    WorkOrder,
)
from certification.records.models import Answer, OutcomeList, Record, Review
from certification.records.register import Scrutiny
from certification.records.services.keys import current_key, generate_key
from certification.text import _, dump
from ocpp_gateway.models import Charger, Run
from ocpp_gateway.plans.registry import PLANS
from routeb.judging.bench import BenchFan, BenchMeter, Fitting
from routeb.judging.terms import TESTS
from routeb.models import Memorandum, Notice, Rotation, Week
from tests.support.cast import DEVICE

KINDS = list(product(Status, ("pea-volta", "wallbox", "ocpp16", "route-b")))
ISSUED = [kind for kind in KINDS if kind[0] == Status.ISSUED]

MOST_NEWS = 1000  # Of notifications, messages, uploads and history.
FIRST_NEWS = 100_000  # In the audit trail, beyond the real entries.

_PROGRESS = {
    **dict.fromkeys((Status.ACCEPTED, Status.SAMPLES_RECEIVED, Status.SCHEDULED), Progress.PREPARING),
    Status.TESTING: Progress.RUNNING,
    Status.IN_REVIEW: Progress.IN_REVIEW,
    Status.ISSUED: Progress.SIGNED,
    Status.FORFEITED: Progress.ABANDONED,
}
_TERMS = {name: plan.terms("official").dump() for name, plan in PLANS.items()}
_FITTINGS = [Fitting(BenchMeter("07100000", "M1", "single-phase", 1), BenchFan("A1", "A", "F1")).dump()]
_OUTCOMES = [{"id": "X", "title": dump(_("Results")), "verdict": "pass", "checks": []}] * 200  # Some 20 kB.


class Crowd:
    """All of it belongs to one lab and one vendor, which is the worst case for both. Use it in the lab's scope."""

    def __init__(self, cast):
        self.cast, self.count, self.now = cast, 0, timezone.now()
        self.key = current_key(cast.lab) or generate_key(cast.lab, actor=cast.manager)
        self.order = self.rotation = None  # These two also gain messages, history, uploads and weeks.
        self._rows = defaultdict(list)
        self.bay = Bay.objects.create(lab=cast.lab, name="Bay 1")
        self.instrument = Instrument.objects.create(lab=cast.lab, kind="rig", name="Rig", serial="1", bay=self.bay)

    def add(self, count, kinds=KINDS):
        """Work orders of each status and plan in turn."""
        for index in range(count):
            self.count += 1
            self._add_order(*kinds[index % len(kinds)])
            if self.count <= MOST_NEWS:
                self._add_news()
        for model, rows in self._rows.items():
            model.objects.bulk_create(rows, batch_size=500)
        self._rows.clear()

    def lists(self):
        """The path of every home page and list, by a name for it. Not each is for every role."""
        order, rotation = [self.order.pk], [self.rotation.pk]
        routes = {
            **dict.fromkeys(("home", "orders", "records:register", "notifications", "settings_history"), ()),
            **dict.fromkeys(("routeb:calendar", "routeb:memoranda", "members", "order_paper"), ()),
            **dict.fromkeys(("api:list_work_orders", "api:list_campaigns", "api:list_records"), ()),
            **dict.fromkeys(("api:list_runs", "api:list_rotations", "api:list_bookings", "api:list_instruments"), ()),
            **dict.fromkeys(("instruments", "bays", "figures", "api:get_figures"), ()),
            **dict.fromkeys(("instrument", "api:list_uses"), (self.instrument.pk,)),
            "records:approved": [self.cast.lab.pk],
            "order_files": order,
            **dict.fromkeys(("order_history", "api:list_history", "api:list_messages", "api:list_notes"), order),
            **dict.fromkeys(("routeb:uploads", "api:list_uploads", "api:list_weeks"), rotation),
        }
        paths = {name: reverse(name, args=arguments) for name, arguments in routes.items()}
        reviews = [f"review={each}" for each in Scrutiny.values]
        variants = {
            "orders": (
                "q=example+x1",
                "q=nowhere",
                "status=submitted",
                "status=overdue",
                "q=volta",
                "sort=product",
                "sort=-party",
                "page=9999",
            ),
            "records:register": ("q=example+x1", "q=nowhere", "sort=party", "page=9999", *reviews),
            "figures": ("since=2000-01-01", f"since={self.now.year - 1}-01-01"),
            "records:approved": ("q=example+x1", "q=nowhere"),
            "settings_history": ("q=accepted", "q=nowhere"),
            "api:list_work_orders": ("q=nowhere", "offset=5000"),
        }
        return paths | {f"{name}?{query}": f"{paths[name]}?{query}" for name in variants for query in variants[name]}

    def _new(self, model, /, **fields):
        self._rows[model].append(model(**fields))
        return self._rows[model][-1]

    def _add_order(self, status, plan):
        began = self.now - timedelta(hours=8 * self.count, days=9)
        handed_in = {} if status == Status.DRAFT else {"number": f"WO-{self.count:05}", "submitted_at": began}
        if status in _PROGRESS:
            handed_in |= {"assignee": self.cast.staff, "due_on": began.date(), "fee": 100, "may_be_listed": True}
        parties = {"lab": self.cast.lab, "vendor": self.cast.vendor.organisation}
        order = self._new(WorkOrder, plan=plan, status=status, **parties, **handed_in)
        self._new(Device, order=order, **DEVICE)
        if status in _PROGRESS:
            self.order = self.order or order
            campaign = self._new(Campaign, order=order, progress=_PROGRESS[status])
            self._new(Booking, order=order, bay=self.bay, starts_at=began, ends_at=began + timedelta(hours=8))
            self._new(InstrumentUse, instrument=self.instrument, campaign=campaign, occasion="", used_on=began.date())
            for key in range(5):
                verdict = "fail" if key == self.count % 15 else "pass"
                self._new(Result, campaign=campaign, key=f"X-{key}", attempt=1, verdict=verdict, stored_outcome={})
            (self._add_rotation if plan == "route-b" else self._add_run)(campaign)
            if status == Status.ISSUED:
                self._add_record(campaign)

    def _add_run(self, campaign):
        order = campaign.order
        charger = self._new(Charger, order=order, purpose="official", credential_digest=secrets.token_hex())
        self._new(
            Run,
            charger=charger,
            campaign=campaign,
            number=1,
            stored_terms=_TERMS[order.plan],
            cases=list(PLANS[order.plan].cases),
            started_by=self.cast.staff,
            first_position=1,
            **dict.fromkeys(("started_at", "due_at"), self.now),
            ended_at=None if order.status == Status.TESTING else self.now,
        )

    def _add_rotation(self, campaign):
        order, today = campaign.order, self.now.date()
        box = self._new(DropBox, lab=order.lab, order=order, username=f"box{self.count}", quota=1)
        rotation = self._new(Rotation, campaign=campaign, box=box, timezone="Asia/Taipei")
        self.rotation = self.rotation or rotation
        if order.status in (Status.ACCEPTED, Status.SAMPLES_RECEIVED):
            return
        monday = today - timedelta(days=today.weekday(), weeks=0 if campaign.is_open else 1 + self.count % 500)
        confirmed_at = self.now if campaign.progress != Progress.PREPARING else None
        week = {"tests": TESTS, "planned": _FITTINGS * 60, "confirmed_at": confirmed_at, "silent_meters": ["07100000"]}
        self._new(Week, rotation=rotation, monday=monday, **week)
        if order.status == Status.ISSUED:
            holder = {"lab": order.lab, "vendor": order.vendor, "company": order.vendor.name, "module": "X1"}
            memorandum = self._new(Memorandum, campaign=campaign, stage="signed", signed_on=today, **holder)
            if self.count < 400:
                dates = {"issued_on": today - timedelta(days=100), "due_on": today - timedelta(days=8)}
                self._new(Notice, memorandum=memorandum, code=str(self.count), cause="new-fan", **dates)

    def _add_record(self, campaign):
        order, cast = campaign.order, self.cast
        record = self._new(
            Record,
            lab=order.lab,
            order=order,
            campaign=campaign,
            number=f"R-{self.count:05}",
            verdict="pass",
            is_demonstration=False,
            particulars={**DEVICE, "order": order.number, "lab": order.lab.name, "customer": order.vendor.name},
            signer=cast.manager,
            signed_at=self.now - timedelta(hours=8 * self.count),
            key=self.key,
            chain_sequence=self.count,
            report_size=1,
            bundle_size=1,
        )
        record.search_text = record.searchable()
        self._new(OutcomeList, record=record, stored=_OUTCOMES)
        if order.plan != "wallbox":
            review = self._new(Review, record=record, auditor=cast.auditor, agreed=self.count > 400, text="Why?")
            if not review.agreed and order.plan == "route-b":
                self._new(Answer, query=review, manager=cast.manager, text="Because.")

    def _add_news(self):
        cast = self.cast
        for member in (cast.vendor, cast.staff, cast.manager, cast.auditor):
            self._new(Notification, member=member, subject=dump(_("Results")), paragraphs=[], path="/")
        if self.rotation:
            self._new(
                Upload, box=self.rotation.box, path=f"{self.count}.csv", size=1, received_at=self.now, complete=True
            )
            self._new(Message, order=self.order, author=cast.vendor, text="Hello")
            self._new(Note, order=self.order, author=cast.staff, text="Hello")
            entry = {"lab": cast.lab, "at": self.now, "actor": cast.staff, "action": "order.accepted", "values": {}}
            self._new(
                AuditEntry, order=self.order, vendor=self.order.vendor, sequence=FIRST_NEWS + 2 * self.count, **entry
            )
            self._new(AuditEntry, sequence=FIRST_NEWS + 2 * self.count + 1, **entry)
