"""One-time links that add a member or found a lab."""

import secrets
from datetime import timedelta

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation

from certification.access import keeps_company, one_or_404, require_role
from certification.audit import lock_lab
from certification.models import TESTERS, Invitation, Member, Organisation, Role, User, WorkOrder
from certification.models.credentials import digest_of
from certification.notifications import queue_mail
from certification.refusal import Refused
from certification.services import people
from certification.tenancy import every_tenant
from certification.text import _
from certification.vault import seal

LIFETIME = timedelta(days=14)
Ending = Invitation.Ending


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(expires_at__gt=timezone.now()).select_related("organisation", "invited_by")


def get_invitation(secret: str) -> Invitation:
    """Also one that has ended, so that its page can say why."""
    with every_tenant():
        return one_or_404(Invitation.objects.select_related("organisation", "invited_by"), digest=digest_of(secret))


def lab_link() -> str:
    return _create(None, "", Role.MANAGER, None).link


def first_lab_link() -> str:
    """The same link at each start, until it is used or expires."""
    with every_tenant():
        waiting = open_invitations().filter(organisation=None).last()
    return waiting.link if waiting else lab_link()


@transaction.atomic
def invite(organisation: Organisation, email: str, role: Role, *, actor: Member) -> Invitation:
    require_role(actor, organisation, *people.ADMINISTRATORS)
    people.require_fitting_role(organisation, role)
    lock_lab(organisation)
    if people.current_members(organisation).filter(user__email=email).exists():
        raise Refused(_("{name} is a member already.").of(name=email))
    # A spare link would give an earlier role, or let its holder back in after a removal.
    people.end_invitations(Ending.REPLACED, organisation=organisation, email=email)
    return _send(organisation, email, role, actor)


@transaction.atomic
def invite_vendor(order: WorkOrder, *, actor: Member, email: str) -> Invitation:
    require_role(actor, order, *TESTERS)
    if not keeps_company(order, actor):
        raise PermissionDenied
    # The lab has seen the earlier link, and must not keep a way into the company.
    people.end_invitations(Ending.REPLACED, organisation=order.vendor)
    return _send(order.vendor, email, Role.VENDOR, actor)


def vendor_invitation(order: WorkOrder, member: Member) -> Invitation | None:
    if not keeps_company(order, member):
        return None
    with every_tenant():
        return open_invitations().filter(organisation=order.vendor).last()


@transaction.atomic
def revoke_invitation(invitation: Invitation, *, actor: Member) -> None:
    require_role(actor, invitation.organisation or actor.organisation, *people.ADMINISTRATORS)
    _spend(invitation, Ending.REVOKED)
    people.audit_in_lab(actor.organisation, "member.invitation_revoked", actor=actor, email=invitation.email)


@transaction.atomic
def accept_invitation(invitation: Invitation, user: User, new_lab: Organisation | None = None) -> Member:
    if invitation.email and user.email != invitation.email:
        raise Refused(
            _("This invitation is for {email}. Sign out, and open the link again.").of(email=invitation.email)
        )
    _spend(invitation, Ending.USED)
    organisation = invitation.organisation
    if organisation is None:
        assert new_lab is not None
        organisation, new_lab.kind = new_lab, Organisation.Kind.LAB
        organisation.save()
    return people.add_member(organisation, user, Role(invitation.role), actor=invitation.invited_by)


def _spend(invitation: Invitation, ending: Ending) -> None:
    if not people.end_invitations(ending, pk=invitation.pk):
        raise Refused(_("This link has been used or has expired."))


def _send(organisation: Organisation, email: str, role: Role, actor: Member) -> Invitation:
    invitation = _create(organisation, email, role, actor)
    people.audit_in_lab(actor.organisation, "member.invited", actor=actor, email=email, role=people.ROLE_NAMES[role])
    subject = _("{name} invites you to {organisation} on Gridcert").of(name=str(actor), organisation=organisation.name)
    validity = _("The link works once, for {days} days.").of(days=LIFETIME.days)
    reader = User.objects.filter(email=email).first() or actor.user  # A newcomer's language is not known yet.
    with translation.override(reader.language):
        queue_mail(email, str(subject), f"{subject}\n\n{invitation.link}\n\n{validity}")
    return invitation


def _create(organisation: Organisation | None, email: str, role: Role, actor: Member | None) -> Invitation:
    secret = secrets.token_urlsafe(24)
    return Invitation.objects.create(
        organisation=organisation,
        email=email,
        role=role,
        invited_by=actor,
        digest=digest_of(secret),
        sealed_secret=seal(secret.encode()),
        expires_at=timezone.now() + LIFETIME,
    )
