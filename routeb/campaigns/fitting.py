"""Monday morning: the installation, and each week's confirmation of what was really fitted."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import F, Q
from django.utils import timezone

from certification.audit import audit
from certification.models import Instrument, InstrumentKind, Member, Progress
from certification.refusal import Refused
from certification.services.campaigns import require_progress, start_campaign, take_part
from certification.services.instruments import record_use
from certification.services.intake import forfeit_order
from certification.services.status import require_reason
from certification.text import _
from routeb.bench.inventory import bench_of
from routeb.campaigns.bookings import book
from routeb.campaigns.scheduling import installation_is_overdue
from routeb.campaigns.setup import changes_by_meter, clean_addresses, clean_company_id, clean_inbox_addresses
from routeb.evidence.changes import changing, note_change
from routeb.judging.bench import BenchFan, Fitting, brands_of
from routeb.models import Rotation, Week
from routeb.settings import PLAN
from routeb.weeks import lab_time, refresh

_METERS = Q(kind=InstrumentKind.BENCH_METER)
PRECONDITIONS = {
    "meters": _("Every meter is powered and working."),
    "clocks": _("The meters' clocks are set."),
    "fans": _("The FAN modules are fitted as recorded."),
    "modules": _("A module under test is fitted in every meter."),
    "keys": _("The HAN client's keys are set."),
}


@transaction.atomic
def confirm_installation(
    week: Week,
    *,
    actor: Member,
    ready_at: datetime,
    company_id: str | None = None,
    addresses: Sequence[str] | None = None,
    fans: Mapping[str, str] | None = None,
) -> None:
    """Starts the campaign. Staff confirm the vendor's declaration, or give what they found in its place."""
    take_part(week.campaign, actor)
    require_progress(week.campaign, Progress.PREPARING)
    refresh(week)
    rotation = week.rotation
    rotation.refresh_from_db(fields=["company_id", "client_addresses"])
    if week != rotation.weeks.first():
        raise Refused(_("The installation belongs to the first week."))
    if ready_at > week.start:
        raise Refused(_("The vendor was not ready by 12:00, so the campaign is forfeited."))
    _require_possible(week, ready_at)
    rotation.company_id = clean_company_id(rotation.company_id if company_id is None else company_id)
    rotation.client_addresses = clean_addresses(rotation.client_addresses if addresses is None else addresses)
    rotation.installed_at = ready_at
    rotation.save(update_fields=["company_id", "client_addresses", "installed_at"])
    confirmed = {"company_id": rotation.company_id, "addresses": rotation.client_addresses}
    audit(week.order, "routeb.installed", actor=actor, **confirmed)
    start_campaign(week.campaign, actor=actor)
    confirm_week(week, actor=actor, fans=fans)


def _require_possible(week: Week, ready_at: datetime) -> None:
    if ready_at > timezone.now() and not week.order.lab.is_demonstration:
        raise Refused(_("That time is still to come."))
    if not week.at(-3, 0) <= ready_at <= week.start:
        raise Refused(_("The installation lies between the Friday before {monday} and 12:00.").of(monday=week.monday))


@transaction.atomic
def forfeit_installation(rotation: Rotation, *, actor: Member, reason: str) -> None:
    take_part(rotation.campaign, actor)
    if not installation_is_overdue(rotation):
        raise Refused(_("The vendor still has time to install."))
    forfeit_order(rotation.order, actor=actor, reason=reason)


@transaction.atomic
def confirm_week(
    week: Week, *, actor: Member, fans: Mapping[str, str] | None = None, addresses: Sequence[str] | None = None
) -> None:
    """Attests the preconditions. `fans` gives the FAN serial in each meter, where that is not as planned."""
    take_part(week.campaign, actor)
    require_progress(week.campaign, Progress.RUNNING)
    refresh(week)
    if week.confirmed_at:
        raise Refused(_("This week is confirmed already."))
    if not may_be_confirmed(week):
        raise Refused(_("A week can be confirmed from 15:00 on the Friday before it."))
    week.confirmed_by, week.confirmed_at = str(actor), timezone.now()
    _fit(week, fans, latest_addresses(week.rotation, week.monday) if addresses is None else addresses)
    fitted = [fitting.meter.id for fitting in week.fittings]
    _record_instruments(week, (Q(bench=PLAN) & ~_METERS) | (_METERS & Q(serial__in=fitted)))
    note_change(week, "routeb.week_confirmed", actor=actor, modules=len(week.fitted), brands=week.brands)


def may_be_confirmed(week: Week) -> bool:
    return timezone.now() >= week.at(-3, 15) or week.order.lab.is_demonstration


def correct_fitting(
    week: Week,
    *,
    actor: Member,
    fans: Mapping[str, str],
    addresses: Sequence[str],
    reason: str,
    inbox: Sequence[str] | None = None,
    ready_at: datetime | None = None,
    company_id: str = "",
) -> None:
    """What is not given stays as it is."""
    with changing(week, actor):
        require_reason(reason)
        _correct_installation(week, ready_at, company_id, actor, reason)
        before, addresses_before = {each.meter.id: each.fan.serial for each in week.fittings}, week.client_addresses
        _fit(week, fans, addresses)
        after = {each.meter.id: each.fan.serial for each in week.fittings}
        _record_instruments(week, _METERS & Q(serial__in=after.keys() - before.keys()))
        has_inbox_changed = inbox is not None and _correct_inbox(week, inbox, actor)
        if week.client_addresses != addresses_before or has_inbox_changed:
            week.captures.filter(withdrawn_at=None).update(counts_sha256="", problem=None)
        facts = {"changes": changes_by_meter(before, after) or "—", "addresses": week.client_addresses}
        note_change(week, "routeb.fitting_corrected", actor=actor, reason=reason, **facts)


def _correct_installation(week: Week, ready_at: datetime | None, company_id: str, actor: Member, reason: str) -> None:
    rotation, changes = week.rotation, []
    rotation.refresh_from_db(fields=["installed_at", "company_id"])
    if ready_at and rotation.installed_at and ready_at != rotation.installed_at.replace(second=0, microsecond=0):
        _require_possible(rotation.weeks.earliest("monday"), ready_at)
        changes.append(f"{lab_time(week, rotation.installed_at)} → {lab_time(week, ready_at)}")
        rotation.installed_at = ready_at
    if company_id and company_id != rotation.company_id:
        changes.append(f"{rotation.company_id} → {company_id}")
        rotation.company_id = clean_company_id(company_id)
        rotation.weeks.update(revision=F("revision") + 1)  # Every week's names of folders are judged by it.
    if changes:
        rotation.save(update_fields=["installed_at", "company_id"])
        audit(week.order, "routeb.installation_corrected", actor=actor, changes=changes, reason=reason)


def _correct_inbox(week: Week, inbox: Sequence[str], actor: Member) -> bool:
    before, week.inbox_addresses = week.inbox_addresses, clean_inbox_addresses(inbox)
    if week.inbox_addresses == before or (before is None and not inbox):  # Then the server's are yet to be found.
        week.inbox_addresses = before
        return False
    week.save(update_fields=["inbox_addresses"])
    audit(week.order, "routeb.inbox_corrected", actor=actor, monday=week.monday, addresses=week.inbox_addresses or "—")
    return True


def latest_addresses(rotation: Rotation, up_to: date = date.max) -> list[str]:
    """The client's, as staff last confirmed or corrected them."""
    last = rotation.weeks.filter(monday__lte=up_to).exclude(confirmed_at=None).last()
    return last.client_addresses if last else rotation.client_addresses


def usable_fans(rotation: Rotation) -> dict[str, BenchFan]:
    """The campaign's own, and spares of the same models that the lab has added since."""
    bench = rotation.bench
    spares = [fan for fan in bench_of(rotation.order.lab).fans if (fan.brand, fan.model) in bench.fan_models]
    recorded = [fitting.fan for week in rotation.weeks.all() for fitting in week.fittings]
    return {fan.serial: fan for fan in [*spares, *recorded, *bench.fans]}


def _fit(week: Week, fans: Mapping[str, str] | None, addresses: Sequence[str]) -> None:
    fittings = week.fittings if fans is None else _fittings(week.rotation, fans)
    if len(brands_of(fittings)) > week.rotation.brands_per_week and not week.rotation.interference_accepted_by:
        raise Refused(_("The vendor has not accepted the interference of several brands in one week."))
    if len(brands_of(fittings)) > 2:
        raise Refused(_("A week takes one brand or two."))
    week.fitted, week.client_addresses = [fitting.dump() for fitting in fittings], clean_addresses(addresses)
    week.save(update_fields=["fitted", "client_addresses", "confirmed_by", "confirmed_at"])  # Not a worker's lease.
    book(week)


def _record_instruments(week: Week, which: Q) -> None:
    used = Instrument.objects.filter(which, lab=week.order.lab)
    record_use(week.campaign, _("Week of {monday}").of(monday=week.monday), used, week.monday, week.friday)


def _fittings(rotation: Rotation, fans: Mapping[str, str]) -> list[Fitting]:
    known, meters = usable_fans(rotation), rotation.bench.meters
    fitted = {meter: serial for meter, serial in fans.items() if serial}
    if unknown := [*(fitted.keys() - {meter.id for meter in meters}), *(set(fitted.values()) - known.keys())]:
        raise Refused(_("These are not on this campaign's bench: {names}.").of(names=sorted(unknown)))
    if repeated := [serial for serial, times in Counter(fitted.values()).items() if times > 1]:
        raise Refused(_("A FAN module sits in one meter only: {serials}.").of(serials=repeated))
    if not fitted:
        raise Refused(_("No meter has a FAN module."))
    return [Fitting(meter, known[fitted[meter.id]]) for meter in meters if meter.id in fitted]
