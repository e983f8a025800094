"""What can be true of a memorandum: test, hand-over, signing and notices come in that order, and none in the future."""

from datetime import date

from certification.models import Organisation
from certification.refusal import Refused
from certification.text import _
from routeb.models import Memorandum, Rotation

RETAINED_MODULES = 5


def require_past(lab: Organisation, day: date) -> None:
    if day > lab.today:
        raise Refused(_("{day} is still to come.").of(day=day))


def require_possible(memorandum: Memorandum) -> None:
    handed_over, signed = memorandum.handed_over_on, memorandum.signed_on
    for day in filter(None, (handed_over, signed)):
        require_past(memorandum.lab, day)
    if handed_over and memorandum.campaign_id:
        rotation = Rotation.objects.get(pk=memorandum.campaign_id)
        _require_tested(rotation, memorandum.retained_modules)
        last = rotation.weeks.exclude(confirmed_at=None).last()
        if last and handed_over < last.friday:
            raise Refused(_("The hand-over cannot come before the test's end on {day}.").of(day=last.friday))
    if handed_over and signed and signed < handed_over:
        raise Refused(_("The signing cannot come before the hand-over on {day}.").of(day=handed_over))
    if first := memorandum.notices.filter(withdrawn_because="").first():
        require_notice_possible(memorandum, first.issued_on)


def require_notice_possible(memorandum: Memorandum, issued_on: date) -> None:
    require_past(memorandum.lab, issued_on)
    if memorandum.signed_on and issued_on < memorandum.signed_on:
        cause = _("A notice of {notice} cannot come before the signing on {day}.")
        raise Refused(cause.of(notice=issued_on, day=memorandum.signed_on))


def _require_tested(rotation: Rotation, modules: list[str]) -> None:
    if len(modules) != RETAINED_MODULES or len(set(modules)) != RETAINED_MODULES:
        raise Refused(_("Give the serial numbers of {count} different modules.").of(count=RETAINED_MODULES))
    tested = {serial for week in rotation.weeks.exclude(confirmed_at=None) for serial in week.modules.values()}
    unknown = [serial for serial in modules if serial not in tested]
    # A module whose serial nobody recorded may be any of them, and a small bench does not test five.
    if len(unknown) > max(len(rotation.bench.meters), RETAINED_MODULES) - len(rotation.modules):
        raise Refused(_("These modules were not tested in this campaign: {serials}.").of(serials=unknown))
