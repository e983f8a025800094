from django import forms
from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.utils.translation import gettext_lazy as _

from certification.fields import EmailField
from certification.models import LAB_ROLES, User
from certification.schemes import all_schemes

_LAB_ROLES = [(role.value, role.label) for role in LAB_ROLES]


class EmailForm(forms.Form):
    email = EmailField(label=_("Email address"))


class RoleForm(forms.Form):
    role = forms.ChoiceField(label=_("Role"), choices=_LAB_ROLES)


class AuthorisationForm(forms.Form):
    plans = forms.MultipleChoiceField(
        label=_("Authorised to carry out"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        choices=lambda: [(each.plan, str(each.title)) for each in all_schemes()],
    )


class InvitationForm(EmailForm, RoleForm):
    field_order = ["email"]


class NewAccountForm(EmailForm):
    name = forms.CharField(label=_("Your name"), max_length=200)
    password = forms.CharField(
        label=_("Password"),
        help_text=_("At least 10 characters."),
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )


class ProfileForm(forms.ModelForm):
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)

    class Meta:
        model = User
        fields = ["name", "language"]
        labels = {"name": _("Your name")}


class TokenForm(forms.Form):
    name = forms.CharField(label=_("What the token is for"), max_length=100)
