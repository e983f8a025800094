from django.urls import reverse

from certification.access import visible_orders
from certification.models import Member, Status, WorkOrder
from certification.pages import LINES_OF_A_KIND, Todo
from certification.schemes import Link
from certification.tenancy import tenant
from certification.text import _
from ocpp_gateway.models import PlanRevision, Platform, Purpose, Run
from ocpp_gateway.plans import PLAN_IDS
from ocpp_gateway.runs.access import visible_runs


def sections(member: Member) -> list[Link]:
    return (
        [Link("logs", _("Check a log"), reverse("chargers:check_log"))] if member.is_vendor or member.is_tester else []
    )


def order_tabs(order: WorkOrder, member: Member) -> list[Link]:
    if order.plan not in PLAN_IDS:
        return []
    charger = [order.pk, Purpose.REHEARSAL if member.is_vendor else Purpose.OFFICIAL]
    live = Link("live", _("Live"), reverse("chargers:live", args=charger))
    connect = Link("connect", _("Connect"), reverse("chargers:connect", args=charger))
    tabs = [live] if member.is_auditor else [connect, live]
    if member.is_tester and Platform.objects.filter(lab=order.lab).exists():
        tabs.append(Link("platform", _("Platform"), reverse("chargers:order_platform", args=[order.pk])))
    with tenant(order.lab):
        is_revised = PlanRevision.objects.filter(lab=order.lab, plan=order.plan).exists()
    revision = Link("revision", _("Revision"), reverse("chargers:order_revision", args=[order.pk]))
    return [*tabs, revision] if is_revised else tabs


def settings_tabs(member: Member) -> list[Link]:
    tabs = [
        Link("chargers", _("Charger tests"), reverse("chargers:settings")),
        Link("revisions", _("Revisions"), reverse("chargers:revisions")),
        Link("platforms", _("Platforms"), reverse("chargers:platforms")),
        Link("runs", _("Runs in progress"), reverse("chargers:queue")),
    ]
    return tabs if member.is_manager else []


def todos(member: Member) -> list[Todo]:
    if member.is_auditor:
        return []
    return [*_open_runs(member), *(_between_runs(member) if member.is_tester else [])]


def _between_runs(member: Member) -> list[Todo]:
    busy = set(Run.objects.filter(ended_at=None).values_list("campaign__order", flat=True)) - {None}
    orders = visible_orders(member).filter(status=Status.TESTING, plan__in=PLAN_IDS).exclude(pk__in=busy)
    return [
        Todo(
            _("Go on testing, or submit for review"),
            f"{order} · {order.device}",
            reverse("chargers:runs", args=[order.pk, Purpose.OFFICIAL]),
            order.status_since,
        )
        for order in orders.order_by("created_at")[:LINES_OF_A_KIND]
    ]


def _open_runs(member: Member) -> list[Todo]:
    """A rehearsal waits for whichever side started it."""
    runs = visible_runs(member).filter(ended_at=None, started_by__organisation=member.organisation_id)
    return [
        Todo(
            _("A run waits for your answer") if run.is_asking else _("Follow a run in progress"),
            " · ".join(filter(None, [str(run.charger.order), str(run.charger.order.device), run.case])),
            run.get_absolute_url(),
            run.started_at,
        )
        for run in runs.order_by("-is_asking", "started_at")[:LINES_OF_A_KIND]
    ]
