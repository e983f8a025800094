"""A lab's platforms, a work order's identity on one, and leaving a charger relayed. No audit entry has an address."""

from uuid import UUID

from django.db import transaction

from certification.access import one_or_404, require_role
from certification.audit import audit, lock_lab
from certification.models import TESTERS, Member, Organisation, Progress, Role, WorkOrder
from certification.refusal import Refused
from certification.tenancy import tenant
from certification.text import _
from certification.vault import seal
from ocpp_gateway.journal import store
from ocpp_gateway.journal.writer import current_state
from ocpp_gateway.models import CLOSED, Charger, Platform, Purpose, Upstream
from ocpp_gateway.protocol.journal import Kind
from ocpp_gateway.protocol.relaying import encode_relay
from ocpp_gateway.services.chargers import charger_of, require_free, require_open
from ocpp_gateway.services.journals import begin_operating

_NONE_CHOSEN = _("Choose the work order's platform first.")


def get_platform(member: Member, id: UUID | str) -> Platform:
    return one_or_404(Platform.objects.filter(lab=member.organisation_id), pk=id)


def platforms_of(lab: Organisation) -> list[Platform]:
    return list(Platform.objects.filter(lab=lab))


def upstream_of(order: WorkOrder) -> Upstream | None:
    """The caller decides who may see it."""
    with tenant(order.lab):
        return Upstream.objects.select_related("platform").filter(order=order).first()


def frozen_platform(order: WorkOrder) -> str | None:
    """The name that its unsigned campaign has frozen, which is empty for the stand-in."""
    campaign = order.campaign
    if not (campaign and campaign.terms) or campaign.progress == Progress.SIGNED:
        return None
    return campaign.terms["bench"].get("platform", "")


@transaction.atomic
def save_platform(platform: Platform, *, actor: Member, name: str, address: str, authority: str = "") -> Platform:
    """`platform` is a stored one, or a new one with its lab."""
    require_role(actor, platform.lab, Role.MANAGER)
    lock_lab(platform.lab)
    if any(each.name.casefold() == name.casefold() and each != platform for each in platforms_of(platform.lab)):
        raise Refused(_("The lab has a platform of that name already."))
    earlier = Platform.objects.filter(pk=platform.pk).first()
    if earlier and earlier.name != name:
        _require_unused(earlier)
    platform.name, platform.address, platform.authority = name, address, authority
    platform.save()
    is_moved = earlier and (earlier.address, earlier.authority) != (address, authority)
    audit(platform.lab, "platform.moved" if is_moved else "platform.saved", actor=actor, name=name)
    return platform


@transaction.atomic
def delete_platform(platform: Platform, *, actor: Member) -> None:
    require_role(actor, platform.lab, Role.MANAGER)
    lock_lab(platform.lab)
    _require_unused(platform)
    audit(platform.lab, "platform.deleted", actor=actor, name=platform.name)
    platform.upstreams.all().delete()
    platform.delete()


@transaction.atomic
def set_upstream(
    order: WorkOrder, platform: Platform | None, *, actor: Member, identity: str = "", key: bytes | None = None
) -> None:
    """Without `key`, the stored one stays, unless it is another platform's."""
    require_role(actor, order, *TESTERS)
    charger = charger_of(order, Purpose.OFFICIAL)
    begin_operating(charger, actor)
    require_unrelayed(charger)
    if (frozen := frozen_platform(order)) and not (platform and platform.name == frozen):
        raise Refused(
            _("The campaign has frozen {platform}, so only its identity and key can change.").of(platform=frozen)
        )
    earlier = upstream_of(order)
    if platform is None:
        Upstream.objects.filter(order=order).delete()
        audit(order, "platform.removed", actor=actor)
        return
    if key is None:
        key = earlier.key if earlier and earlier.platform == platform else b""
    Upstream(order=order, platform=platform, sealed_identity=seal(identity.encode()), sealed_key=seal(key)).save()
    audit(order, "platform.chosen", actor=actor, name=platform.name)


@transaction.atomic
def set_relayed(charger: Charger, *, actor: Member, relayed: bool = True) -> None:
    """Leaves the charger to its platform, or takes it back. Either way it has to connect again."""
    require_role(actor, charger.order, *TESTERS)
    if not charger.is_official:  # The vendor holds the other credential, and would be on the platform itself.
        raise Refused(_("Only the official charger can be relayed."))
    begin_operating(charger, actor)
    upstream = upstream_of(charger.order)
    if relayed and upstream is None:
        raise Refused(_NONE_CHOSEN)
    name = upstream.platform.name if upstream and relayed else ""
    if name != (earlier := current_state(charger).platform):
        store.append(charger, Kind.RELAY, encode_relay(name, at_once=True))
        audit(charger.order, "charger.relayed" if relayed else "charger.taken_back", actor=actor, name=name or earlier)


@transaction.atomic
def upstream_to_try(charger: Charger) -> Upstream:
    """Not while the charger may be there: a second connection under its identity would throw it off."""
    require_open(charger.order)
    require_free(charger)
    require_unrelayed(charger)
    if (upstream := upstream_of(charger.order)) is None:
        raise Refused(_NONE_CHOSEN)
    return upstream


def require_unrelayed(charger: Charger) -> None:
    if platform := current_state(charger).platform:
        reason = _("The charger is relayed to {platform}. End that on the Live tab first.")
        raise Refused(reason.of(platform=platform))


def _require_unused(platform: Platform) -> None:
    if platform.upstreams.exclude(order__status__in=CLOSED).exists():
        raise Refused(_("An open work order uses this platform, so it can be neither renamed nor deleted."))
