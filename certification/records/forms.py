from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from certification.accounts.sign_in import SignInAgainForm
from certification.fields import DateField, text_field
from certification.forms.filters import SearchForm, filter_field, plan_filter, verdict_filter
from certification.models import Campaign
from certification.records.models import Record, RecordStatus
from certification.records.register import KEY_COMPROMISED, Scrutiny
from certification.records.services.review import REASON_LIMIT, must_confirm_address
from certification.reports.report import CORRECTABLE
from certification.verdicts import Verdict

REPORT_LANGUAGES = [
    ("en", _("English")),
    ("zh-hant", _("English beside Traditional Chinese")),
    ("th", _("English beside Thai")),
]


class SigningForm(SignInAgainForm):
    language = forms.ChoiceField(label=_("Language of the report"), choices=REPORT_LANGUAGES)

    def __init__(self, *args: Any, campaign: Campaign, **options: Any) -> None:
        super().__init__(*args, **options)
        if must_confirm_address(campaign):
            self.fields["address_confirmed"] = forms.BooleanField(
                label=gettext("Sign with a link to %(address)s") % {"address": settings.PUBLIC_URL},
                help_text=_(
                    "That address works only on this machine, and a report keeps its link for good. "
                    "To give readers a working link, set GRIDCERT_PUBLIC_URL first."
                ),
            )
            last = ("language", "address_confirmed", "password", "code")
            self.order_fields([name for name in self.fields if name not in last] + list(last))


class ApprovalForm(SigningForm):
    seen = forms.CharField(widget=forms.HiddenInput)
    why_incomplete = text_field(
        _("Why testing cannot be completed"), REASON_LIMIT, help_text=_("This is printed on the first page.")
    )
    field_order = ["why_incomplete"]

    def __init__(self, *args: Any, verdict: Verdict, **options: Any) -> None:
        super().__init__(*args, **options)
        if verdict is not Verdict.INCOMPLETE:
            del self.fields["why_incomplete"]


class AmendmentForm(SigningForm):
    reason = text_field(_("Reason"), REASON_LIMIT, help_text=_("This is printed on the first page."))

    def __init__(self, *args: Any, record: Record, **options: Any) -> None:
        initial = {**record.particulars, "language": record.language}
        super().__init__(*args, campaign=record.campaign, initial=initial, **options)
        for name, label in CORRECTABLE.items():
            optional = name in ("customer_address", "customer_number", "serial_number")
            limit = 400 if name == "customer_address" else 200
            self.fields[name] = forms.CharField(label=str(label), max_length=limit, required=not optional)
        self.order_fields(["reason", *CORRECTABLE])

    @property
    def answers(self) -> dict[str, Any]:
        answers = super().answers
        corrections = {name: answers.pop(name) for name in CORRECTABLE}
        return {**answers, "corrections": corrections}


class WithdrawalForm(SignInAgainForm):
    reason = text_field(_("Reason"), help_text=_("The vendor reads this. The public check does not show it."))


class KeyImportForm(SignInAgainForm):
    file = forms.FileField(label=_("PKCS#12 file"), widget=forms.FileInput({"accept": ".p12,.pfx"}))
    passphrase = forms.CharField(
        label=_("The file's passphrase"),
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "off"}),
    )


class CompromiseForm(SignInAgainForm):
    since = DateField(
        label=_("Compromised from"), help_text=_("The first day on which someone else may have had the key.")
    )
    reason = text_field(_("Reason"), help_text=_("Only the lab reads this."))


class SubmissionForm(forms.Form):
    note = text_field(_("Note for the manager"), required=False, help_text=_("The vendor does not see this."))


class SendBackForm(forms.Form):
    reason = text_field(_("What the staff must do"), help_text=_("The vendor does not see this."))


class ReviewForm(forms.Form):
    decision = forms.ChoiceField(
        label=_("Your review"),
        widget=forms.RadioSelect,
        choices=[
            ("agreed", _("I agree with this record")),
            ("query", _("I have a query that the manager must answer")),
        ],
    )
    text = text_field(_("Remark or question"), required=False)


class AnswerForm(forms.Form):
    text = text_field(_("Your answer"))


DROP_LIMIT_MIB = 32


class DropForm(forms.Form):
    report = forms.FileField(label=_("The report, as a PDF file"), widget=forms.FileInput({"accept": ".pdf"}))

    def clean_report(self) -> Any:
        report = self.cleaned_data["report"]
        if report.size > DROP_LIMIT_MIB * 2**20:
            raise forms.ValidationError(_("The file is larger than %(limit)s MiB."), params={"limit": DROP_LIMIT_MIB})
        if next(report.chunks(), b"").startswith(b"PK\x03\x04"):
            raise forms.ValidationError(_("This is a zip file. Give the PDF, or check the zip with “gridcert verify”."))
        return report


class ApprovedFilterForm(SearchForm):
    plan = plan_filter()


class RegisterFilterForm(SearchForm):
    plan = plan_filter()
    verdict = verdict_filter()
    status = filter_field(_("Status"), [*RecordStatus.choices, (KEY_COMPROMISED, _("Key compromised"))])
    review = filter_field(_("Audit"), Scrutiny.choices)
    since = DateField(label=_("Issued from"), required=False)
    until = DateField(label=_("Issued until"), required=False)
