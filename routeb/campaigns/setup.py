"""What a campaign needs before its first week: a login, the client's addresses, and a place for each module."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from django.db import transaction
from django.utils import timezone

from certification.access import require_role
from certification.audit import audit
from certification.inbox.boxes import close_drop_box, open_drop_box, replace_password
from certification.models import TESTERS, Campaign, Member, Progress, Role
from certification.refusal import Refused
from certification.services.campaigns import require_progress, take_part
from certification.text import _
from routeb.campaigns.bookings import release
from routeb.campaigns.scheduling import rotation_of
from routeb.judging.captures.client import parse_address, parse_ip
from routeb.models import Rotation
from routeb.models.rotations import UNDER_WAY
from routeb.settings import PLAN, settings_of

MOST_ADDRESSES = 200


def open_rotation(campaign: Campaign) -> None:
    lab = campaign.order.lab
    box = open_drop_box(campaign.order, PLAN, quota=settings_of(lab).quota_mib * 2**20)
    Rotation.objects.create(campaign=campaign, box=box, timezone=lab.timezone)


def close_rotation(campaign: Campaign) -> None:
    rotation = rotation_of(campaign)
    close_drop_box(rotation.box)
    release(rotation)


@transaction.atomic
def declare_client(
    campaign: Campaign, *, actor: Member, company_id: str, addresses: Sequence[str], two_brands: bool = False
) -> None:
    """By asking for two brands a week, the vendor accepts any interference between them."""
    require_role(actor, campaign.order, Role.VENDOR)
    require_progress(campaign, Progress.PREPARING)
    rotation = rotation_of(campaign)
    if not two_brands and rotation.brands_per_week == 2:
        raise Refused(_("The rotation is planned with two brands a week. Ask the lab to plan it again first."))
    rotation.company_id, rotation.client_addresses = clean_company_id(company_id), clean_addresses(addresses)
    audit(campaign.order, "routeb.declared", actor=actor, company_id=company_id, addresses=rotation.client_addresses)
    if two_brands != bool(rotation.interference_accepted_by):
        rotation.interference_accepted_by = str(actor) if two_brands else ""
        audit(campaign.order, "routeb.two_brands_asked" if two_brands else "routeb.one_brand_asked", actor=actor)
    rotation.save()


def clean_company_id(company_id: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,40}", company_id):
        raise Refused(_("A CompanyID has from 1 to 40 letters, digits, dots and hyphens."))
    return company_id


def clean_addresses(addresses: Sequence[str]) -> list[str]:
    if not 0 < len(addresses) <= MOST_ADDRESSES:
        raise Refused(_("Give from 1 to {most} addresses of the HAN client.").of(most=MOST_ADDRESSES))
    for address in addresses:
        if parse_address(address) is None:
            cause = _("“{address}” is neither a MAC, an IP nor an IEEE 802.15.4 address, such as 0x0001.")
            raise Refused(cause.of(address=address[:60]))
    return list(dict.fromkeys(address.strip() for address in addresses))


def clean_inbox_addresses(addresses: Sequence[str]) -> list[str]:
    for address in addresses:
        if parse_ip(address) is None:
            raise Refused(_("“{address}” is not an IP address.").of(address=address[:60]))
    return sorted({address.strip() for address in addresses})


@transaction.atomic
def place_modules(
    campaign: Campaign, *, actor: Member, modules: Mapping[str, str], reason: str = "", moved: bool = False
) -> None:
    """Records which module under test sits in which meter. Once testing has begun, a change needs a reason.

    If they were `moved`, the weeks that are over keep theirs. Otherwise it corrects a slip, in every week.
    """
    take_part(campaign, actor)
    rotation = rotation_of(campaign)
    placed = {meter: serial for meter, serial in {**rotation.modules, **modules}.items() if serial}
    if unknown := sorted(modules.keys() - rotation.meter_ids):
        raise Refused(_("These meters are not on this campaign's bench: {meters}.").of(meters=unknown))
    if repeated := [serial for serial, times in Counter(placed.values()).items() if times > 1]:
        raise Refused(_("A module sits in one meter only: {serials}.").of(serials=repeated))
    changed = {meter: serial for meter, serial in rotation.modules.items() if placed.get(meter) != serial}
    if changed and campaign.progress == Progress.RUNNING:
        if not reason.strip():
            raise Refused(_("Testing has begun, so give a reason to change these: {meters}.").of(meters=list(changed)))
        _amend_weeks(rotation, {serial: placed.get(meter) for meter, serial in changed.items()}, moved)
        action = "routeb.modules_moved" if moved else "routeb.modules_corrected"
        audit(campaign.order, action, actor=actor, changes=changes_by_meter(rotation.modules, placed), reason=reason)
    rotation.modules = placed
    rotation.save(update_fields=["modules"])
    audit(campaign.order, "routeb.modules_placed", actor=actor, count=len(placed))


def changes_by_meter(before: dict[str, str], after: dict[str, str]) -> list[str]:
    return [
        f"{meter}: {before.get(meter, '—')} → {after.get(meter, '—')}"
        for meter in before | after
        if before.get(meter) != after.get(meter)
    ]


def _amend_weeks(rotation: Rotation, corrected: Mapping[str, str | None], moved: bool) -> None:
    for week in rotation.weeks.exclude(confirmed_at=None):
        if moved and week.end <= timezone.now():
            week.earlier_modules = week.modules
        elif not moved and week.earlier_modules:
            week.earlier_modules = {meter: corrected.get(each) or each for meter, each in week.modules.items()}
        week.save(update_fields=["earlier_modules"])


@transaction.atomic
def renew_password(campaign: Campaign, *, actor: Member) -> None:
    require_role(actor, campaign.order, Role.VENDOR, *TESTERS)
    require_progress(campaign, *UNDER_WAY)
    replace_password(rotation_of(campaign).box)
    audit(campaign.order, "routeb.password_replaced", actor=actor)


@transaction.atomic
def raise_quota(campaign: Campaign, *, actor: Member, mib: int) -> None:
    take_part(campaign, actor)
    box = rotation_of(campaign).box
    if mib * 2**20 <= box.quota:
        raise Refused(_("The quota is {quota} MiB already.").of(quota=box.quota // 2**20))
    box.quota = mib * 2**20
    box.save(update_fields=["quota"])
    audit(campaign.order, "routeb.quota_raised", actor=actor, quota=mib)
