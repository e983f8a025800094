"""A tiny scheme, on which the shared parts are tested apart from the real ones."""

from django import forms

from certification.checks import Check, Outcome
from certification.schemes import DocumentKind, Scheme, Standing
from certification.services.campaigns import latest_results
from certification.text import _
from certification.verdicts import Verdict, combine

PINS = _("Pins")


class PlugFeatures(forms.Form):
    pins = forms.IntegerField(min_value=2, max_value=5)


def judge_pins(declared, counted):
    verdict = Verdict.PASS if declared == counted else Verdict.FAIL
    return Outcome("PLUG-1", PINS, (Check("count", PINS, verdict, declared, counted),))


class Plugs(Scheme):
    plan = "plugs"
    version = "1"
    title = _("Plug test")
    summary = _("Counts a plug's pins.")
    documents = (DocumentKind("drawing", _("Drawing")), DocumentKind("photo", _("Photo"), required=False))
    features_form = PlugFeatures

    def terms(self, campaign):
        return {"pins": campaign.order.device.features["pins"]}

    def standing(self, campaign):
        result = latest_results(campaign).get("PLUG-1")
        outcome = result.outcome if result else Outcome("PLUG-1", PINS)
        return Standing(combine([outcome.verdict]), (outcome,))

    def tabs(self, order, member):
        return []


PLUGS = Plugs()
