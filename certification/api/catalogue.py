"""Whom a token acts for, and what can be applied for."""

from decimal import Decimal
from typing import Any
from uuid import UUID

from ninja import Field, Schema

from certification import models
from certification.access import require_role
from certification.api.features import Feature, features_of
from certification.api.routing import Routes, may_answer, paged
from certification.api.shapes import Party
from certification.api.values import Words
from certification.offers import open_offers
from certification.pages import MemberRequest
from certification.schemes import Scheme, all_schemes

router = Routes("Getting started")


class Member(Schema):
    id: UUID
    name: str = Field(alias="user.name")
    email: str = Field(alias="user.email")
    language: str = Field(alias="user.language", description="Of every sentence in a reply.")
    role: models.Role
    organisation: Party


class DocumentKind(Schema):
    id: str
    title: Words
    required: bool = Field(description="Whatever is declared.")
    note: Words = Field(description="Empty, or what it is and which declared features require it.")


class Plan(Schema):
    id: str = Field(alias="plan")
    version: str
    title: Words
    summary: Words
    sample_count: int
    documents: list[DocumentKind]
    features: list[Feature]

    @staticmethod
    def resolve_features(scheme: Scheme) -> list[dict[str, Any]]:
        return features_of(scheme.features_form())


class Offer(Schema):
    plan: str
    fee: Decimal | None
    currency: str


class Lab(Party):
    offers: list[Offer]


@router.get("/me", response=Member)
def get_me(request: MemberRequest) -> models.Member:
    """The member that this token acts for."""
    return request.member


@router.get("/plans", response=list[Plan])
@paged
def list_plans(request: MemberRequest) -> list[Scheme]:
    """The test plans, with the documents and features that each asks for."""
    return all_schemes()


@router.get("/labs", response=list[Lab], openapi_extra=may_answer(403))
@paged
def list_labs(request: MemberRequest) -> list[dict[str, Any]]:
    """The labs that a vendor can apply to, with their tests and fees."""
    require_role(request.member, request.member.organisation, models.Role.VENDOR)
    labs = models.Organisation.labs().order_by("name", "pk")
    return [{"id": lab.pk, "name": lab.name, "offers": offers} for lab in labs if (offers := open_offers(lab))]
