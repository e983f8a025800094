"""Accounts, and who belongs where."""

from collections.abc import Collection
from datetime import timedelta

from allauth.account.models import EmailAddress
from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import get_language, override

from certification.access import require_role
from certification.audit import audit, lock_lab
from certification.models import Campaign, Invitation, Member, Organisation, Role, User, WorkOrder
from certification.models.orders import IN_HAND
from certification.models.people import ZONES
from certification.notifications import notify, queue_mail, tell
from certification.refusal import Refused
from certification.schemes import scheme_for
from certification.tenancy import every_tenant
from certification.text import Text, _

# In a lab its managers look after the members and settings; in a vendor, everyone does.
ADMINISTRATORS = (Role.MANAGER, Role.VENDOR)
REMOVED = _("You are no longer a member of {organisation}.")
UNTRIED_COMPANIES = 3  # Of one person, since each company has a quota and rehearsals of its own.
ROLE_NAMES: dict[str, Text] = {
    Role.VENDOR: _("Vendor"),
    Role.STAFF: _("Lab staff"),
    Role.MANAGER: _("Lab manager"),
    Role.AUDITOR: _("Auditor"),
}


def create_user(email: str, name: str, password: str) -> User:
    """For an address that an invitation vouches for. It displaces a sign-up that was never confirmed."""
    user = User(email=email.strip().lower(), name=name, language=get_language() or settings.LANGUAGE_CODE)
    user.set_password(password)
    with transaction.atomic():
        if has_account(user.email):
            raise Refused(_("This address has an account already. Sign in, and open the link again."))
        User.objects.filter(email=user.email).delete()
        user.save()
        EmailAddress.objects.create(user=user, email=user.email, primary=True, verified=True)
    return user


def require_unregistered(company: Organisation) -> None:
    if same_number(company).exists():
        reason = _(
            "A company with this business number is registered already. Ask a colleague for an invitation, "
            "or the lab, if your company has applied on paper."
        )
        raise Refused(reason)


def same_number(company: Organisation) -> QuerySet[Organisation]:
    others = Organisation.objects.filter(kind=Organisation.Kind.VENDOR, country=company.country).exclude(pk=company.pk)
    is_a_number = any(map(str.isdigit, company.business_number))  # And not "none", say.
    return others.filter(business_number__iexact=company.business_number) if is_a_number else others.none()


def has_account(email: str) -> bool:
    return EmailAddress.objects.filter(email=email, verified=True).exists()


@transaction.atomic
def register_company(company: Organisation, user: User) -> Member:
    theirs = Organisation.objects.filter(kind=Organisation.Kind.VENDOR, pk__in=user.memberships.values("organisation"))
    with every_tenant():
        untried = theirs.exclude(pk__in=Campaign.objects.values("order__vendor")).count()
    if untried >= UNTRIED_COMPANIES:
        reason = _("You are in {limit} companies already from which no lab has accepted a work order.")
        raise Refused(reason.of(limit=UNTRIED_COMPANIES))
    company.kind = Organisation.Kind.VENDOR
    require_unregistered(company)
    company.timezone = ZONES.get(company.country, "UTC")
    company.save()
    return add_member(company, user, Role.VENDOR, actor=None)


@transaction.atomic
def add_member(organisation: Organisation, user: User, role: Role, *, actor: Member | None) -> Member:
    require_fitting_role(organisation, role)
    lock_lab(organisation)
    if current_members(organisation).filter(user=user).exists():
        raise Refused(_("{name} is a member already.").of(name=user.email))
    member = Member.objects.create(organisation=organisation, user=user, role=role)
    audit_in_lab(organisation, "member.added", actor=actor, name=str(user), role=ROLE_NAMES[role])
    return member


@transaction.atomic
def change_role(member: Member, role: Role, *, actor: Member) -> None:
    require_role(actor, member.organisation, *ADMINISTRATORS)
    require_fitting_role(member.organisation, role)
    if member.role == role:
        return
    if role not in ADMINISTRATORS:
        _step_down(member)
    member.role = role
    member.save(update_fields=["role"])
    _unassign(member, actor)
    if member != actor:
        subject = _("Your role in {organisation} is now: {role}")
        tell(member, subject.of(organisation=member.organisation, role=ROLE_NAMES[role]), path=reverse("home"))
    audit_in_lab(member.organisation, "member.role_changed", actor=actor, name=str(member), role=ROLE_NAMES[role])


@transaction.atomic
def authorise(member: Member, plans: Collection[str], *, actor: Member) -> None:
    """Someone who is authorised for every test is so for later ones too."""
    require_role(actor, member.organisation, Role.MANAGER)
    chosen = [plan for plan in settings.SCHEMES if plan in plans]
    authorised = None if len(chosen) == len(settings.SCHEMES) else chosen
    if authorised != member.authorised_plans:
        member.authorised_plans = authorised
        member.save(update_fields=["authorised_plans"])
        _unassign(member, actor)
        tests = [scheme_for(plan).title for plan in chosen] or "—"
        audit(member.organisation, "member.authorised", actor=actor, name=member, tests=tests)


@transaction.atomic
def remove_member(member: Member, *, actor: Member) -> None:
    """Its sessions, tokens and live feeds end with it, since each checks the membership that it acts for."""
    require_role(actor, member.organisation, *ADMINISTRATORS)
    _step_down(member)
    member.removed_at = timezone.now()
    member.save(update_fields=["removed_at"])
    _unassign(member, actor)
    audit_in_lab(member.organisation, "member.removed", actor=actor, name=str(member))
    if member != actor:
        notice = REMOVED.of(organisation=member.organisation)
        with override(member.user.language):
            queue_mail(member.user.email, str(notice), str(notice))


def _unassign(member: Member, actor: Member) -> None:
    """From the work orders that this member may no longer carry out."""
    for order in WorkOrder.objects.filter(assignee=member, status__in=IN_HAND):
        if member.removed_at or not member.is_authorised_for(order.plan):
            order.assignee = None
            order.save(update_fields=["assignee"])
            audit(order, "order.assigned", actor=actor, name=_("Nobody"), date=order.due_on)
            subject = _("Work order {number} needs a new assignee").of(number=order.number)
            notify(order.lab, subject, path=order.get_absolute_url(), roles=[Role.MANAGER])


def _step_down(member: Member) -> None:
    lock_lab(member.organisation)
    if not current_members(member.organisation).filter(role__in=ADMINISTRATORS).exclude(pk=member.pk).exists():
        raise Refused(_("Nobody would be left to look after the members. Invite a successor first."))
    # Whoever has seen an invitation's link could use it to come back.
    seen = Q(invited_by=member) | (Q(organisation=member.organisation) if member.role in ADMINISTRATORS else Q())
    if ended := end_invitations(Invitation.Ending.STEPPED_DOWN, seen):
        subject = _("Open invitations have ended, because {name} knew their links").of(name=member)
        advice = _("Invite these again: {emails}").of(emails=ended)
        for each in current_members(member.organisation).filter(role__in=ADMINISTRATORS).exclude(pk=member.pk):
            tell(each, subject, advice, path=reverse("members"))


def end_invitations(ending: Invitation.Ending, *conditions: Q, **lookups: object) -> list[str]:
    """Returns the addresses of those that were open."""
    now = timezone.now()
    with every_tenant():
        still_open = Invitation.objects.filter(*conditions, expires_at__gt=now, **lookups)
        emails = list(still_open.values_list("email", flat=True))
        # Long past, so that a request that read the clock a moment earlier cannot still spend one.
        return emails if still_open.update(expires_at=now - timedelta(days=14), ending=ending) else []


def waiting_sign_ups(lab: Organisation) -> QuerySet[EmailAddress]:
    """New and changed addresses that its manager may confirm by hand, because no mail can reach them."""
    in_labs = Member.objects.filter(organisation__kind=Organisation.Kind.LAB, removed_at=None)
    concerns_it = Q(user__in=in_labs.filter(organisation=lab).values("user")) | ~Q(user__in=in_labs.values("user"))
    waiting = EmailAddress.objects.filter(concerns_it, verified=False)
    return (waiting.none() if settings.HAS_MAIL_SERVER else waiting).select_related("user").order_by("-pk")


@transaction.atomic
def confirm_sign_up(address: EmailAddress, *, actor: Member) -> None:
    """A changed address takes the place of the earlier one."""
    require_role(actor, actor.organisation, Role.MANAGER)
    earlier = address.user.email
    if User.objects.filter(email=address.email).exclude(pk=address.user_id).exists() or not address.set_verified():
        raise Refused(_("Another account has this address."))
    EmailAddress.objects.filter(user=address.user_id).exclude(pk=address.pk).delete()
    address.set_as_primary()
    action = "member.sign_up_confirmed" if earlier == address.email else "member.address_confirmed"
    audit(actor.organisation, action, actor=actor, email=address.email, earlier=earlier)


@transaction.atomic
def decline_sign_up(address: EmailAddress, *, actor: Member) -> None:
    """An account that asked for another address keeps its earlier one."""
    require_role(actor, actor.organisation, Role.MANAGER)
    unused = User.objects.filter(pk=address.user_id, memberships=None).exclude(emailaddress__verified=True)
    if not unused.delete()[0]:
        address.delete()
    audit(actor.organisation, "member.sign_up_declined", actor=actor, email=address.email)


def current_members(organisation: Organisation) -> QuerySet[Member]:
    return organisation.members.filter(removed_at=None).select_related("user", "organisation")


def require_fitting_role(organisation: Organisation, role: Role) -> None:
    if organisation.is_lab == (role == Role.VENDOR):
        raise Refused(_("This role does not exist in this kind of organisation."))


def audit_in_lab(organisation: Organisation, action: str, *, actor: Member | None, **values: object) -> None:
    """Only labs have an audit trail."""
    if organisation.is_lab:
        audit(organisation, action, actor=actor, private=True, **values)
