"""An organisation's details, and a lab's settings. A campaign that has started keeps the terms that it froze."""

from typing import IO, Any

from django.db import transaction

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.files import store
from certification.models import Member, Organisation, Role
from certification.refusal import Refused
from certification.services.people import ADMINISTRATORS, audit_in_lab
from certification.text import _

LOGO_LIMIT_MIB = 2
LOGO_LIMIT_MEGAPIXELS = 16


@transaction.atomic
def change_details(organisation: Organisation, *, actor: Member, **details: Any) -> None:
    require_role(actor, organisation, *ADMINISTRATORS)
    lock_lab(organisation)
    organisation.refresh_from_db()
    changed = {name: value for name, value in details.items() if getattr(organisation, name) != value}
    if changed:
        Organisation.objects.filter(pk=organisation.pk).update(**changed)
        organisation.refresh_from_db()
        audit_in_lab(organisation, "lab.settings_changed", actor=actor, names=_listed(changed))


@transaction.atomic
def change_settings(lab: Organisation, key: str, values: dict[str, Any], *, actor: Member) -> None:
    """Replaces `lab.settings[key]`, which JSON must hold. The audit entry names each value that changed."""
    require_role(actor, lab, Role.MANAGER)
    lock_lab(lab)
    lab.refresh_from_db(fields=["settings"])
    before, lab.settings[key] = lab.settings.get(key, {}), values
    changed = {f"{key}.{name}": values.get(name) for name in before | values if before.get(name) != values.get(name)}
    if changed:
        lab.save(update_fields=["settings"])
        audit(lab, "lab.settings_changed", actor=actor, names=_listed(changed))


def change_logo(lab: Organisation, picture: IO[bytes] | None, *, actor: Member) -> None:
    require_role(actor, lab, Role.MANAGER)
    change_details(lab, actor=actor, logo=store(_printable(picture)).sha256 if picture else "")


def _printable(picture: IO[bytes]) -> bytes:
    from certification.reports.pictures import is_printable, media_type, pixels

    content = picture.read(LOGO_LIMIT_MIB * 2**20 + 1)
    if len(content) > LOGO_LIMIT_MIB * 2**20:
        raise Refused(_("The picture is larger than the limit of {limit} MiB.").of(limit=LOGO_LIMIT_MIB))
    if media_type(content) and pixels(content) > LOGO_LIMIT_MEGAPIXELS * 10**6:
        raise Refused(_("The picture has more than {limit} million pixels.").of(limit=LOGO_LIMIT_MEGAPIXELS))
    if not is_printable(content):
        raise Refused(_("This is not a PNG or JPEG picture, or it is damaged."))
    return content


def _listed(changed: dict[str, Any]) -> list[str]:
    return [f"{name} = {value}" for name, value in changed.items()]
