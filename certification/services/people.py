from django.db import transaction

from certification.audit import audit
from certification.models import Member, Organisation, Role, User
from certification.refusal import Refused
from certification.text import Text, _


def create_user(email: str, name: str, password: str) -> User:
    user = User(email=email.strip().lower(), name=name)
    user.set_password(password)
    user.save()
    return user


@transaction.atomic
def add_member(organisation: Organisation, user: User, role: Role, *, actor: Member | None) -> Member:
    if organisation.is_lab == (role == Role.VENDOR):
        raise Refused(_("This role does not exist in this kind of organisation."))
    member = Member.objects.create(organisation=organisation, user=user, role=role)
    if organisation.is_lab:
        audit(organisation, "member.added", actor=actor, name=str(user), role=_ROLES[role])
    return member


_ROLES: dict[Role, Text] = {Role.STAFF: _("Lab staff"), Role.MANAGER: _("Lab manager"), Role.AUDITOR: _("Auditor")}
