"""The trial at the installation."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from certification.access import require_role
from certification.models import TESTERS
from certification.pages import MemberRequest, posted, refusals_to, signed_in
from certification.refusal import Refused
from certification.text import _
from routeb.access import get_rotation
from routeb.forms.campaign import SinceForm, TrialReadingForm
from routeb.views.frames import campaign_page


@signed_in
def overview(request: MemberRequest, campaign_id: UUID) -> HttpResponse:
    from routeb.campaigns.trial import add_trial_reading, run_trial
    from routeb.judging.trial import ASPECTS

    rotation = get_rotation(request.member, campaign_id)
    if request.method == "POST":
        require_role(request.member, rotation.order, *TESTERS)
    if (first := rotation.weeks.first()) is None:
        raise Refused(_("The trial takes place at the installation, which is not scheduled yet."))
    form = TrialReadingForm(*posted(request), meters=rotation.bench.meters, initial={"read_at": timezone.now()})
    if form.is_valid():
        with refusals_to(form):
            registers = [form.cleaned_data.pop(name) for name in ("sell", "buy", "kvarh")]
            add_trial_reading(rotation, actor=request.member, registers=registers, **form.cleaned_data)
            return redirect(request.get_full_path())
    since = SinceForm(request.GET)
    result = run_trial(first, (since.is_valid() and since.cleaned_data["since"]) or first.at(0, 0))
    checks = [(check, ASPECTS[check.aspect]) for check in result.checks]
    context = {"form": form, "since": since, "trial": result, "checks": checks, "first": first}
    return campaign_page(request, rotation, "trial", tab="setup", **context)
