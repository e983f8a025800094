"""The tests that a lab offers, with their fees and turnarounds. A lab that has said nothing offers all of them."""

from dataclasses import dataclass
from decimal import Decimal

from django.conf import settings

from certification.models import Organisation
from certification.schemes import Scheme, scheme_for

_CURRENCIES = {"TW": "TWD", "TH": "THB"}


@dataclass(frozen=True)
class Offer:
    plan: str
    is_open: bool
    fee: Decimal | None
    currency: str
    turnaround_days: int

    @property
    def scheme(self) -> Scheme:
        return scheme_for(self.plan)


def offer_of(lab: Organisation, plan: str) -> Offer:
    stated = lab.settings.get("offers", {})
    fee = stated.get("fees", {}).get(plan)
    is_open = lab.is_lab and plan in settings.SCHEMES and plan not in stated.get("closed", [])
    usual = scheme_for(plan).turnaround_days if plan in settings.SCHEMES else 0
    days = stated.get("turnarounds", {}).get(plan, usual)
    return Offer(plan, is_open, None if fee is None else Decimal(fee), currency_of(lab), days)


def currency_of(lab: Organisation) -> str:
    return lab.settings.get("offers", {}).get("currency") or _CURRENCIES.get(lab.country, "USD")


def open_offers(lab: Organisation) -> list[Offer]:
    return [offer for plan in settings.SCHEMES if (offer := offer_of(lab, plan)).is_open]
