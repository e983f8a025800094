"""Route B, as the shared parts see it. Each hook imports what it needs, since every process loads this module."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q
from django.urls import reverse

from certification.checks import Check, Outcome
from certification.models import Campaign, Member, Organisation, Progress, WorkOrder
from certification.reports.blocks import Section
from certification.schemes import DocumentKind, Link, Scheme, Standing
from certification.text import Text, _
from certification.verify.judging import Evidence, EvidenceFile
from routeb.campaigns.scheduling import rotation_of
from routeb.campaigns.setup import close_rotation, open_rotation
from routeb.campaigns.standing import standing_of
from routeb.forms.application import FeaturesForm
from routeb.judging.campaign import VERSION
from routeb.judging.terms import TEST_TITLES
from routeb.memoranda.notices import answer_notices
from routeb.models import Memorandum, Meter
from routeb.settings import PLAN


class RouteB(Scheme):
    plan = PLAN
    version = VERSION
    title = _("Route B interoperability")
    summary = _("Shows that a smart meter's HAN module works with every meter model and every FAN module.")
    documents = (
        DocumentKind("work-order", _("Signed work order (台電試驗業務工作委託單)")),
        DocumentKind("conformance-report", _("Passed Route B conformance report")),
        DocumentKind("hardware-specification", _("Hardware specification")),
    )
    sample_count = 60
    turnaround_days = 90
    bench_name = _("The Route B bench")
    rescores = True
    features_form = FeaturesForm
    move_notes = (
        _("Each week is scored again. Its captures and references are read anew, which this page cannot foresee."),
        _("A week that has ended since the upgrade is scored for the first time."),
    )

    def order_submitted(self, order: WorkOrder) -> None:
        answer_notices(order)

    def prepare(self, campaign: Campaign) -> None:
        open_rotation(campaign)

    def close(self, campaign: Campaign) -> None:
        close_rotation(campaign)

    def terms(self, campaign: Campaign) -> dict[str, Any]:
        rotation = rotation_of(campaign)
        return {
            "bench": rotation.bench.dump(),
            "policy": rotation.policy,
            "timezone": rotation.timezone,
            "company_id": rotation.company_id,
            "han_client": rotation.client_addresses,
            "brands_per_week": rotation.brands_per_week,
            "interference_accepted_by": rotation.interference_accepted_by,
        }

    def moved(self, campaign: Campaign, reason: Text) -> None:
        from routeb.scores.updating import score_again

        score_again(rotation_of(campaign), reason)

    def standing(self, campaign: Campaign) -> Standing:
        return standing_of(rotation_of(campaign))

    def tabs(self, order: WorkOrder, member: Member) -> list[Link]:
        campaign = order.campaign
        if campaign is None:
            return []
        pages = {"campaign": _("Campaign"), "setup": _("Set-up"), "uploads": _("Uploads")}
        if campaign.progress == Progress.SIGNED:
            pages["after"] = _("Memorandum")
        return [Link(name, title, reverse(f"routeb:{name}", args=[campaign.pk])) for name, title in pages.items()]

    def item_of(self, key: str) -> tuple[str, Text | None]:
        return next(((test, title) for test, title in TEST_TITLES.items() if key.startswith(test)), (key, None))

    def on_public_list(self) -> Q:
        """Staff list a module once its vendor has consented, or has asked for a memorandum."""
        return Q(campaign__memorandum__listed=True)

    def consent_withdrawn(self, order: WorkOrder) -> None:
        Memorandum.objects.filter(campaign__order=order).update(listed=False)

    def meters_on_bench(self, lab: Organisation) -> list[str]:
        return list(Meter.objects.filter(lab=lab).values_list("number", flat=True))

    def report_section(self, campaign: Campaign, standing: Standing) -> Section:
        from routeb.records.report import section

        return section(rotation_of(campaign), standing)

    def evidence(self, campaign: Campaign) -> Iterable[EvidenceFile]:
        from routeb.records.bundle import evidence_files

        return evidence_files(rotation_of(campaign))

    def outcome_path(self, campaign: Campaign, outcome: Outcome, check: Check | None = None) -> str | None:
        from routeb.campaigns.links import page_of

        return page_of(rotation_of(campaign), outcome, check)

    def compare_originals(self, campaign: Campaign, evidence: Evidence) -> list[Text]:
        from routeb.records.originals import recount_captures

        return recount_captures(rotation_of(campaign), evidence)


ROUTE_B = RouteB()
