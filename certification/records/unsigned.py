"""Unsigned reports. They have no number, and a watermark on every page. Make them outside any transaction."""

from typing import Any

from django.utils import timezone

from certification.models import Campaign, WorkOrder
from certification.records import composing
from certification.reports.blocks import Section
from certification.reports.report import Report
from certification.schemes import Standing


def rehearsal_report(
    order: WorkOrder, device: dict[str, Any], plan_version: str, standing: Standing, section: Section, language: str
) -> bytes:
    """`device` is `Device.described()`, as it was when it was tested."""
    report = Report(
        particulars=composing.particulars_of(order, device),
        title=order.scheme.title,
        plan_version=plan_version,
        verdict=standing.verdict,
        outcomes=standing.outcomes,
        section=section,
        dated=timezone.localtime(timezone=order.lab.zone),
        rehearsal=True,
        item=list(composing.feature_facts(order, device["features"], language)),
    )
    return composing.typeset(report, language)


def draft_report(campaign: Campaign, language: str = "en") -> bytes:
    """What a manager would sign, to read beforehand."""
    standing = campaign.order.scheme.standing(campaign)
    return composing.typeset(composing.report_of(campaign, standing, language), language)
