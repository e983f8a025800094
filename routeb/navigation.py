from collections.abc import Iterator
from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from certification.models import Member, Progress
from certification.pages import LINES_OF_A_KIND, Todo
from certification.schemes import Link
from certification.text import _
from routeb.access import visible_memoranda, visible_rotations, visible_weeks
from routeb.campaigns.fitting import may_be_confirmed
from routeb.judging.terms import CUT_TEST
from routeb.models import Capture, Memorandum, Notice, ReferenceFile, Rotation, Score, Week
from routeb.models.memoranda import LAPSED
from routeb.models.rotations import UNDER_WAY
from routeb.settings import PLAN


def sections(member: Member) -> list[Link]:
    return [Link(PLAN, _("Route B"), reverse("routeb:calendar"))]


def settings_tabs(member: Member) -> list[Link]:
    return [Link(PLAN, _("Route B"), reverse("routeb:settings"))] if member.is_manager else []


def todos(member: Member) -> list[Todo]:
    if member.is_vendor:
        return list(_for_vendor(member))
    return [*_for_the_bench(member), *_for_memoranda(member)] if member.is_tester else []


def _open_weeks(member: Member) -> QuerySet[Week]:
    weeks = visible_weeks(member).filter(rotation__campaign__progress__in=UNDER_WAY).defer("planned", "fitted")
    return weeks.annotate(is_scored=Exists(Score.objects.filter(week=OuterRef("pk"))))


def _longest_waiting(rotations: QuerySet[Rotation]) -> QuerySet[Rotation]:
    return rotations.order_by("campaign__created_at")[:LINES_OF_A_KIND]


def _open_notices(member: Member) -> QuerySet[Notice]:
    in_force = visible_memoranda(member).filter(pk=OuterRef("memorandum"), stage=Memorandum.Stage.SIGNED)
    unanswered = Q(order=None) | Q(order__status__in=LAPSED)
    return (
        Notice.objects.filter(unanswered, Exists(in_force), withdrawn_because="")
        .select_related("memorandum")
        .order_by("due_on")
    )


def _for_vendor(member: Member) -> Iterator[Todo]:
    undeclared = visible_rotations(member).filter(campaign__progress=Progress.PREPARING, company_id="")
    for rotation in _longest_waiting(undeclared):
        yield Todo(_("Declare your CompanyID and client"), str(rotation), reverse("routeb:declare", args=[rotation.pk]))
    for week in _open_weeks(member).filter(is_scored=False):  # type: ignore[misc]
        if week.silent_meters:
            yield Todo(_("Readings are missing or unreadable"), f"{week.order} · {week}", week.get_absolute_url())
    for notice in _open_notices(member)[:LINES_OF_A_KIND]:
        sentence = _("Apply for the Route B test by {date}").of(date=notice.due_on)
        yield Todo(sentence, notice.memorandum.module, notice.memorandum.get_absolute_url())


def _for_the_bench(member: Member) -> Iterator[Todo]:
    now, rotations = timezone.now(), visible_rotations(member)
    for rotation in _longest_waiting(rotations.filter(campaign__progress=Progress.PREPARING, weeks=None)):
        yield Todo(_("Plan the rotation"), str(rotation), reverse("routeb:plan", args=[rotation.pk]))
    standing = {"week": OuterRef("pk"), "withdrawn_at": None}
    supplied = Exists(ReferenceFile.objects.filter(**standing)) & Exists(Capture.objects.filter(**standing))
    unsettled = Week.objects.filter(Q(scores=None) | ~supplied, rotation=OuterRef("pk"))
    for rotation in _longest_waiting(rotations.filter(~Exists(unsettled), campaign__progress=Progress.RUNNING)):
        yield Todo(_("Settle any retests, and submit for review"), str(rotation), rotation.get_absolute_url())
    soon = timezone.localdate() + timedelta(days=3)
    for week in _open_weeks(member).annotate(is_supplied=supplied):
        if week.monday > soon:  # Asked of the database, this has it read every past week.
            break
        if not week.confirmed_at:
            if not may_be_confirmed(week):
                continue
            sentence = (
                _("Swap the FAN modules and confirm") if week.rotation.installed_at else _("Confirm the installation")
            )
        elif now < week.end and week.warnings.get("captures"):
            sentence = _("The captures have stopped")
        elif now < week.end and week.warnings.get("references"):
            sentence = _("The reference readings have stopped")
        elif now > week.end and CUT_TEST in week.tests and not week.power_on:
            sentence = _("Record the power cut")
        elif now > week.end and not week.is_supplied:
            sentence = _("Add the reference readings and captures")
        elif week.open_flag_count:
            sentence = _("Answer the week's flags")
        else:
            continue
        yield Todo(sentence, f"{week.order} · {week}", week.get_absolute_url())


def _for_memoranda(member: Member) -> Iterator[Todo]:
    requested = visible_memoranda(member).filter(stage=Memorandum.Stage.REQUESTED)
    for memorandum in requested.filter(campaign__order__report_withdrawn=False):
        yield Todo(_("Answer a request for a memorandum"), str(memorandum), memorandum.get_absolute_url())
    for notice in _open_notices(member).filter(due_on__lt=timezone.localdate())[:LINES_OF_A_KIND]:
        yield Todo(_("Follow up an overdue notice"), str(notice.memorandum), notice.memorandum.get_absolute_url())
