"""Giving a campaign its weeks, and moving those that have not begun."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from certification.audit import audit
from certification.models import Campaign, Member, Progress, Status
from certification.notifications import notify
from certification.refusal import Refused
from certification.services.campaigns import require_progress, take_part
from certification.services.intake import BEFORE_TESTING
from certification.services.status import advance, require_reason
from certification.text import Text, Value, _
from routeb.bench.inventory import bench_of
from routeb.campaigns.bookings import book, first_free_start, require_bookable
from routeb.judging.bench import Bench, Fitting
from routeb.judging.folder.week_json import read_policy
from routeb.judging.rotation import WEEK, Shortage, plan_rotation
from routeb.judging.terms import TESTS
from routeb.models import Booking, Rotation, Week
from routeb.settings import settings_of
from routeb.weeks import refresh


def rotation_of(campaign: Campaign) -> Rotation:
    """As it is stored now."""
    rotation = Rotation.objects.select_related("box").get(campaign=campaign)
    rotation.campaign = campaign
    return rotation


def propose(bench: Bench, brands_per_week: int) -> list[list[Fitting]]:
    try:
        return plan_rotation(bench, brands_per_week)
    except Shortage as shortage:
        raise Refused(_("The bench cannot hold this rotation. {reasons}").of(reasons=shortage.reasons)) from None


@transaction.atomic
def schedule_rotation(
    campaign: Campaign, *, actor: Member, start: date | None = None, brands_per_week: int = 1
) -> list[Week]:
    """Replaces any earlier plan. Without a start, it takes the first free one."""
    take_part(campaign, actor)
    require_progress(campaign, Progress.PREPARING)
    rotation, lab = rotation_of(campaign), campaign.order.lab
    if brands_per_week not in (1, 2):
        raise Refused(_("A week takes one brand or two."))
    if brands_per_week == 2 and not rotation.interference_accepted_by:
        raise Refused(_("Only the vendor can ask for two brands a week, since it bears any interference."))
    _refuse_after_missed_installation(rotation)
    bench = bench_of(lab)
    plan = propose(bench, brands_per_week)
    rotation.weeks.all().delete()
    rotation.stored_bench, rotation.brands_per_week, rotation.timezone = bench.dump(), brands_per_week, lab.timezone
    rotation.policy = read_policy(settings_of(lab).policy).dump()
    rotation.save()
    start = start or first_free_start(rotation, plan)
    require_bookable(rotation, start)
    weeks = [add_week(rotation, start + index * WEEK, fittings) for index, fittings in enumerate(plan)]
    advance(campaign.order, *BEFORE_TESTING, to=Status.SCHEDULED)
    audit(campaign.order, "routeb.scheduled", actor=actor, weeks=len(weeks), monday=start)
    send_schedule(rotation, _("Work order {number} is scheduled"))
    return weeks


def add_week(
    rotation: Rotation,
    monday: date,
    fittings: Sequence[Fitting],
    kind: Week.Kind = Week.Kind.ROTATION,
    tests: Sequence[str] = TESTS,
) -> Week:
    require_bookable(rotation, monday)
    week = rotation.weeks.create(monday=monday, kind=kind, tests=list(tests), planned=[f.dump() for f in fittings])
    book(week)
    return week


@transaction.atomic
def move_week(week: Week, *, actor: Member, monday: date, reason: str, caused_by_lab: bool = False) -> None:
    """If the campaign has another week on that Monday, the two change places."""
    _begin_move(week, actor, reason, caused_by_lab)
    if monday == week.monday:
        raise Refused(_("The week is on that Monday already."))
    moves = {week: monday, **dict.fromkeys(week.rotation.weeks.filter(monday=monday), week.monday)}
    audit(week.order, "routeb.week_moved", actor=actor, monday=week.monday, to=monday, reason=reason)
    _rebook(week.rotation, moves, reason)


@transaction.atomic
def postpone(week: Week, *, actor: Member, weeks: int, reason: str, caused_by_lab: bool = False) -> None:
    """Puts off this week and all after it."""
    _begin_move(week, actor, reason, caused_by_lab)
    if weeks < 1:
        raise Refused(_("Postpone by one week or more."))
    moves = {each: each.monday + weeks * WEEK for each in week.rotation.weeks.filter(monday__gte=week.monday)}
    audit(week.order, "routeb.postponed", actor=actor, monday=week.monday, weeks=weeks, reason=reason)
    _rebook(week.rotation, moves, reason)


def installation_is_overdue(rotation: Rotation) -> bool:
    first = rotation.weeks.first()
    return rotation.campaign.progress == Progress.PREPARING and first is not None and first.start < timezone.now()


def send_schedule(rotation: Rotation, subject: Text, *opening: Value) -> None:
    weeks = list(rotation.weeks.filter(confirmed_at=None))
    line = _("{monday} to {friday}: FAN modules of {brands}.")
    meters = dict.fromkeys(fitting.meter.id for week in weeks for fitting in week.fittings)
    paragraphs = [*opening, *(line.of(monday=week.monday, friday=week.friday, brands=week.brands) for week in weeks)]
    if weeks and not rotation.installed_at:
        installation = _(
            "Install on {monday} from 09:00, and leave by 12:00 ({zone}). If you are not ready by then, the campaign "
            "is forfeited and its fee stays due."
        )
        paragraphs.append(installation.of(monday=weeks[0].monday, zone=rotation.timezone))
    if meters:
        paragraphs.append(_("Meter ids: {meters}").of(meters=list(meters)))
    login = _(
        "Upload by FTP or FTPS to {host}, port {port}, as {username}. The page below has the password, the rules "
        "that your results are judged by, and what your client must do."
    )
    paragraphs.append(login.of(host=settings.PUBLIC_HOST, port=settings.PORTS["ftp"], username=rotation.box.username))
    path = reverse("routeb:setup", args=[rotation.pk])
    notify(rotation.order.vendor, subject.of(number=rotation.order.number), *paragraphs, path=path)


def _begin_move(week: Week, actor: Member, reason: str, caused_by_lab: bool) -> None:
    take_part(week.campaign, actor)
    require_reason(reason)
    refresh(week)
    if not caused_by_lab:
        _refuse_after_missed_installation(week.rotation)


def _refuse_after_missed_installation(rotation: Rotation) -> None:
    if installation_is_overdue(rotation) and not rotation.order.lab.is_demonstration:
        raise Refused(
            _("The time for installation has passed. Unless the lab was at fault, the campaign is forfeited.")
        )


def _rebook(rotation: Rotation, moves: Mapping[Week, date], reason: str) -> None:
    Booking.objects.filter(week__in=moves).delete()
    for week, monday in moves.items():
        if week.confirmed_at:
            raise Refused(_("The week of {monday} is fitted, so it cannot move.").of(monday=week.monday))
        require_bookable(rotation, monday)
        week.monday, week.warnings = monday, {}
        week.save(update_fields=["monday", "warnings"])
        book(week)
    send_schedule(rotation, _("The schedule of work order {number} has changed"), reason)
