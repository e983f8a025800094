"""The work order (委託單) as a PDF, for signing by hand and filing."""

import io
from uuid import UUID

from django.http import FileResponse
from django.utils import timezone, translation

from certification.access import get_order
from certification.files import read_stored
from certification.models import WorkOrder
from certification.pages import MemberRequest, download, signed_in
from certification.records.composing import documents_of, feature_facts, sample_facts, typeset
from certification.reports.blocks import Block, Column, Fact, Facts, Heading, Paragraph, Table
from certification.reports.report import Document
from certification.services.intake import fee_in_words
from certification.text import _


@signed_in
def order_pdf(request: MemberRequest, order_id: UUID) -> FileResponse:
    return order_download(get_order(request.member, order_id))


def order_download(order: WorkOrder) -> FileResponse:
    language = translation.get_language()
    document = Document(
        heading=_("Work order") if order.number else _("Draft work order"),
        number=order.number or "—",
        title=order.scheme.title,
        lab=order.lab.name,
        lab_address=order.lab.address,
        logo=read_stored(order.lab.logo) if order.lab.logo else b"",
        dated=timezone.localtime(order.submitted_at, order.lab.zone),
        blocks=_blocks(order, language),
    )
    return download(io.BytesIO(typeset(document, language)), f"{order}.pdf", "application/pdf")


def _blocks(order: WorkOrder, language: str) -> list[Block]:
    customer, device = order.customer, order.device
    applicant: list[Fact] = [
        (_("Company name"), customer.name),
        (_("Business number"), customer.business_number),
        (_("Address"), customer.address),
        (_("Telephone or email"), order.vendor.contact),
    ]
    product: list[Fact] = [
        (_("Product name"), device.name),
        (_("Manufacturer"), device.manufacturer),
        (_("Model"), device.model),
        (_("Product code or serial number"), device.serial_number),
        (_("Firmware version"), device.firmware),
        *feature_facts(order, device.features, language),
    ]
    attached = [(title, name) for title, name, _sha256 in documents_of(order)]
    signatures = Table([Column(_("For the vendor")), Column(_("For the lab"))], [["\u00a0\n\u00a0\n\u00a0"] * 2])
    documents: list[Block] = [Heading(_("Documents")), Facts(attached)] if attached else []
    return [
        *(Heading(_("Applicant")), Facts(applicant), Heading(_("Product")), Facts(product)),
        *documents,
        *(Heading(_("For the lab")), Facts(_office_facts(order))),
        *(Paragraph(_("Name, signature and date")), signatures),
    ]


def _office_facts(order: WorkOrder) -> list[Fact]:
    words = fee_in_words(order)
    facts: list[Fact] = [(_("Fee"), words["fee"]), (_("Who pays"), words["payer"]), (_("Date paid"), words["paid"])]
    if order.samples_received_on:
        facts += [(_("Date received"), str(order.samples_received_on)), *sample_facts(order)]
    if order.entered_by:
        facts.append((_("Entered from paper by"), str(order.entered_by)))
    if order.previous:
        facts.append((_("Earlier application"), order.previous.number))
    if order.release_notes:
        facts.append((_("Release notes"), order.release_notes))
    return facts
