"""An organisation's details, and a lab's settings. A campaign that has started keeps the terms that it froze."""

import json
from collections.abc import Sequence
from typing import IO, Any

from django.db import transaction

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.files import store
from certification.models import Member, Organisation, Role
from certification.refusal import Refused
from certification.services.people import ADMINISTRATORS, audit_in_lab, require_unregistered
from certification.text import Text, _

LOGO_LIMIT_MIB = 2
LOGO_LIMIT_MEGAPIXELS = 16


@transaction.atomic
def change_details(organisation: Organisation, *, actor: Member, in_words: Sequence[Text] = (), **details: Any) -> None:
    require_role(actor, organisation, *ADMINISTRATORS)
    lock_lab(organisation)
    organisation.refresh_from_db()
    changed = {name: value for name, value in details.items() if getattr(organisation, name) != value}
    if changed:
        Organisation.objects.filter(pk=organisation.pk).update(**changed)
        organisation.refresh_from_db()
        if not organisation.is_lab and changed.keys() & {"country", "business_number"}:
            require_unregistered(organisation)
        audit_in_lab(organisation, "lab.settings_changed", actor=actor, names=list(in_words or changed))


@transaction.atomic
def change_settings(
    lab: Organisation, key: str, values: dict[str, Any], *, actor: Member, in_words: Sequence[Text] = ()
) -> None:
    """Replaces `lab.settings[key]`, which JSON must hold. `in_words` is for the history: see `forms.changes_in`."""
    require_role(actor, lab, Role.MANAGER)
    lock_lab(lab)
    lab.refresh_from_db(fields=["settings"])
    before, lab.settings[key] = lab.settings.get(key, {}), values
    if before != values:
        lab.save(update_fields=["settings"])
        audit(lab, "lab.settings_changed", actor=actor, names=list(in_words) or "—", settings=json.dumps({key: values}))


def change_logo(lab: Organisation, picture: IO[bytes] | None, *, actor: Member) -> None:
    require_role(actor, lab, Role.MANAGER)
    sha256 = store(_printable(picture)).sha256 if picture else ""
    change_details(lab, actor=actor, in_words=[_("Logo")], logo=sha256)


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
