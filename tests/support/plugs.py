"""A tiny scheme, on which the shared parts are tested apart from the real ones."""

from django import forms

from certification.checks import Outcome
from certification.reports.blocks import Checks, Heading, Part, Results, Section
from certification.schemes import DocumentKind, Scheme, Standing
from certification.services.campaigns import latest_results
from certification.text import _
from certification.verdicts import combine
from certification.verify.judging import EvidenceFile
from tests.support.plug_judge import PINS, VERSION, judge_pins

__all__ = ["PLUGS", "judge_pins"]


class PlugFeatures(forms.Form):
    pins = forms.IntegerField(min_value=2, max_value=5)


class Plugs(Scheme):
    plan = "plugs"
    version = VERSION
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

    def report_section(self, campaign, standing):
        day = campaign.started_at.astimezone(campaign.order.lab.zone).date()
        return Section(
            method=self.title,
            tested_from=day,
            tested_to=day,
            blocks=[Heading(_("Results")), Results([Part(None, standing.outcomes)])],
            decision_rules=[_("A plug passes if it has as many pins as were declared.")],
            appendix=[Heading(_("Checks")), Checks(standing.outcomes)],
        )

    def evidence(self, campaign):
        counts = (f"{result.outcome.checks[0].observed}\n".encode() for result in campaign.results.all())
        yield EvidenceFile("counts.txt", counts)

    def outcome_path(self, campaign, outcome, check=None):
        return f"{campaign.order.get_absolute_url()}#{outcome.id}" + (f"-{check.id}" if check else "")


PLUGS = Plugs()
