"""The charger plans, as the shared parts know them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.urls import reverse

from certification.checks import Check, Outcome
from certification.models import Campaign, Member, WorkOrder
from certification.refusal import Refused
from certification.reports.blocks import Section
from certification.schemes import DocumentKind, Link, Scheme, Standing
from certification.text import Text, _
from certification.verify.judging import EvidenceFile
from ocpp_gateway.forms.features import ConformanceFeaturesForm, FeaturesForm, PeaFeaturesForm
from ocpp_gateway.journal import store
from ocpp_gateway.models import Purpose
from ocpp_gateway.plans.registry import PLANS, under_this_version
from ocpp_gateway.runs.evidence import evidence_of
from ocpp_gateway.runs.frozen import Frozen
from ocpp_gateway.runs.report import campaign_section
from ocpp_gateway.runs.standing import attempt_behind, attempts_by_case, standing_of
from ocpp_gateway.runs.starting import ask_to_stop
from ocpp_gateway.runs.terms import FIRMWARE_DOCUMENTS, expected_in_boot, freeze_campaign_terms
from ocpp_gateway.services.chargers import charger_of


class ChargerScheme(Scheme):
    documents: tuple[DocumentKind, ...] = (
        DocumentKind("datasheet", _("Data sheet")),
        DocumentKind("manual", _("Manual, with the steps to set the OCPP address")),
        DocumentKind("ocpp-certificate", _("OCPP certificate or conformance statement"), required=False),
    )
    takes_bay = True

    def __init__(self, plan: str, summary: Text, features_form: type[forms.Form]) -> None:
        self.plan, self.summary, self.features_form = plan, summary, features_form
        self.title, self.version = PLANS[plan].title, str(PLANS[plan].version)

    def misdeclared(self, described: Mapping[str, Any]) -> dict[str, Text]:
        advice = _("{cause} Declare what the charger really sends.")
        causes = expected_in_boot(described).unsendable().items()
        return {
            name if name == "firmware" else f"boot_{name}": advice.of(cause=cause)
            for name, cause in causes
            if self._compares(name, described["features"])
        }

    def _compares(self, name: str, features: Mapping[str, Any]) -> bool:
        """Whether a case holds this field of `Device` against the boot."""
        is_updated = name == "firmware" and bool(features.get("firmware_management"))
        return is_updated or "boot_vendor" in self.features_form.base_fields

    def close(self, campaign: Campaign) -> None:
        for run in campaign.charger_runs.filter(ended_at=None):
            ask_to_stop(run, by=campaign.order.lab.name)

    def terms(self, campaign: Campaign) -> dict[str, Any]:
        order = campaign.order
        journal_from = store.head(charger_of(order, Purpose.OFFICIAL)) + 1
        return Frozen(freeze_campaign_terms(order), journal_from, order.lab.is_demonstration).dump()

    def has_moved_on(self, campaign: Campaign) -> bool:
        frozen = Frozen.load(campaign.terms).terms.cases
        return super().has_moved_on(campaign) or set(frozen) != PLANS[self.plan].cases.keys()

    def terms_after_move(self, campaign: Campaign) -> dict[str, Any]:
        if run := campaign.charger_runs.filter(ended_at=None).first():
            raise Refused(_("Run {number} is in progress.").of(number=run.number))
        frozen = Frozen.load(campaign.terms)
        return replace(frozen, terms=under_this_version(frozen.terms)).dump()

    def standing(self, campaign: Campaign) -> Standing:
        return standing_of(campaign)

    def tabs(self, order: WorkOrder, member: Member) -> list[Link]:
        titles = {Purpose.OFFICIAL: _("Official runs"), Purpose.REHEARSAL: _("Rehearsals")}
        purposes = [Purpose.OFFICIAL] * order.campaigns.exists() + [Purpose.REHEARSAL]
        return [
            Link(f"runs-{each}", titles[each], reverse("chargers:runs", args=[order.pk, each])) for each in purposes
        ]

    def item_of(self, key: str) -> tuple[str, Text | None]:
        case = PLANS[self.plan].cases.get(key)
        return key, case.title if case else None

    def report_section(self, campaign: Campaign, standing: Standing) -> Section:
        return campaign_section(campaign, standing)

    def evidence(self, campaign: Campaign) -> Iterable[EvidenceFile]:
        return evidence_of(campaign)

    def outcome_path(self, campaign: Campaign, outcome: Outcome, check: Check | None = None) -> str | None:
        [path] = self.outcome_paths(campaign, [outcome])
        return f"{path}#check-{check.id}" if path and check else path

    def outcome_paths(self, campaign: Campaign, outcomes: Sequence[Outcome]) -> list[str | None]:
        attempts = attempts_by_case(campaign)
        behind = (attempt_behind(attempts[outcome.id], outcome) for outcome in outcomes)
        return [attempt.get_absolute_url() if attempt else None for attempt in behind]


class ConformanceScheme(ChargerScheme):
    documents = (*ChargerScheme.documents, *FIRMWARE_DOCUMENTS)


PEA_VOLTA = ChargerScheme(
    "pea-volta", _("An EV charger's compatibility with the PEA VOLTA platform, over OCPP 1.6-J."), PeaFeaturesForm
)
WALLBOX = ChargerScheme(
    "wallbox", _("A wallbox's configuration, charging and smart charging, over OCPP 1.6-J."), FeaturesForm
)
OCPP16 = ConformanceScheme(
    "ocpp16", _("A charger's conformance to OCPP 1.6-J, profile by profile, in 102 cases."), ConformanceFeaturesForm
)
