"""Turning off the two-factor authentication of someone who has lost both the authenticator and the recovery codes."""

from allauth.mfa.models import Authenticator
from django import forms
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_lazy

from certification.access import memberships, require_role, visible_orders
from certification.accounts.sign_in import SignInAgainForm
from certification.audit import audit
from certification.fields import EmailField
from certification.models import Member, Organisation, Role, User, WorkOrder
from certification.notifications import tell
from certification.refusal import Refused
from certification.services.status import require_reason
from certification.tenancy import every_tenant, tenant
from certification.text import Value, _


class SecondFactorResetForm(SignInAgainForm):
    email = EmailField(label=gettext_lazy("Their email address"))
    reason = forms.CharField(label=gettext_lazy("How you made sure that it is they who ask"), max_length=400)


@transaction.atomic
def reset_as_manager(email: str, *, actor: Member, reason: str) -> User:
    """For the lab's people and its customers'. One factor guards all memberships, so no lab may weaken another's."""
    lab = actor.organisation
    require_role(actor, lab, Role.MANAGER)
    customers = visible_orders(actor).values("vendor")
    theirs = Member.objects.filter(user__email=email.strip().lower(), removed_at=None)
    known = theirs.filter(organisation=lab).first() or theirs.filter(organisation__in=customers).first()
    if known is None:
        raise Refused(_("Nobody in this lab, or at one of its customers, has that address."))
    if known.user_id == actor.user_id:
        raise Refused(_("Another manager must do this for you, or whoever operates this installation."))
    if _labs_of(known.user) - {lab}:
        raise Refused(_("This person deals with another lab too. Ask whoever operates this installation."))
    _reset(known.user, [lab], actor, str(actor), reason)
    return known.user


@transaction.atomic
def reset_as_operator(user: User, *, reason: str) -> None:
    """Someone whom no lab knows yet is recorded in the trail of the installation's first lab."""
    labs = sorted(_labs_of(user), key=lambda lab: lab.pk) or list(filter(None, [Organisation.first_lab()]))
    _reset(user, labs, None, _("The installation's operator"), reason)


def _labs_of(user: User) -> set[Organisation]:
    organisations = [each.organisation for each in memberships(user)]
    with every_tenant():
        served = WorkOrder.objects.filter(vendor__in=organisations).exclude(number="").values("lab")
        return {each for each in organisations if each.is_lab} | set(Organisation.objects.filter(pk__in=served))


def _reset(user: User, labs: list[Organisation], actor: Member | None, by: Value, reason: str) -> None:
    require_reason(reason)
    if not Authenticator.objects.filter(user=user).delete()[0]:
        raise Refused(_("{name} does not use two-factor authentication.").of(name=user.email))
    for lab in labs:
        with tenant(lab):
            audit(lab, "member.second_factor_reset", actor=actor, private=True, by=by, email=user.email, reason=reason)
    subject = _("{by} turned off your two-factor authentication").of(by=by)
    advice = _("Turn it on again now. If you did not ask for this, change your password and tell the lab.")
    for member in memberships(user):
        tell(member, subject, reason, advice, path=reverse("mfa_index"))
