"""What staff must change on each panel before a week, starting from whatever week used it last."""

from dataclasses import dataclass

from django.db.models import Q
from django.utils import timezone

from routeb.judging.bench import BenchFan, BenchMeter
from routeb.models import Booking, Panel, Week


@dataclass(frozen=True)
class Swap:
    meter: BenchMeter
    module: str | None
    before: BenchFan | None
    after: BenchFan | None


@dataclass(frozen=True)
class PanelSwaps:
    label: str
    swaps: list[Swap]
    keeps_modules: bool  # False where the modules under test are not in it yet, or another campaign's are.


def swaps_before(week: Week) -> list[PanelSwaps]:
    rotation, after = week.rotation, {each.meter.id: each.fan for each in week.fittings}
    panels = []
    for panel in Panel:
        meters = [meter for meter in rotation.bench.meters if meter.panel == panel]
        last = _last_week_on(panel, week)
        is_own = last is not None and last.rotation_id == week.rotation_id
        if not is_own and not any(meter.id in after for meter in meters):
            continue  # It is another campaign's, or nobody's.
        before = {each.meter.position: each.fan for each in last.fittings if each.meter.panel == panel} if last else {}
        swaps = [
            Swap(each, week.modules.get(each.id), before.get(each.position), after.get(each.id)) for each in meters
        ]
        panels.append(PanelSwaps(str(panel.label), swaps, is_own))
    return panels


def _last_week_on(panel: Panel, week: Week) -> Week | None:
    """Of any campaign: one that was fitted, or that is booked and will have been."""
    is_coming = Q(pk__in=Booking.objects.values("week"), monday__gte=timezone.localdate(timezone=week.rotation.zone))
    others = Week.objects.filter(rotation__campaign__order__lab=week.order.lab, monday__lte=week.monday)
    held = others.filter(Q(confirmed_at__isnull=False) | is_coming).exclude(pk=week.pk).order_by("-monday")
    return next((each for each in held.iterator(20) if any(f.meter.panel == panel for f in each.fittings)), None)
