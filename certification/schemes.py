"""All that the shared parts know about a scheme. docs/extending.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any, Generic, TypeVar

from django import forms
from django.conf import settings
from django.db.models import Q
from django.utils.module_loading import import_string

from certification.checks import Check, Outcome
from certification.reports.blocks import Section
from certification.text import Text
from certification.verdicts import Verdict
from certification.verify.judging import Evidence, EvidenceFile

# The models of these names. A work order has a scheme, so they import this module, and fill these in.
WorkOrder = TypeVar("WorkOrder", bound=Any)
Campaign = TypeVar("Campaign", bound=Any)
Member = TypeVar("Member", bound=Any)


@dataclass(frozen=True)
class DocumentKind:
    id: str
    title: Text
    required: bool = True
    required_if: Callable[[Mapping[str, Any]], object] = lambda features: False  # Of `Device.features`.
    note: Text | None = None  # What it is, and when `required_if` holds.
    check: Callable[[IO[bytes]], object] = lambda file: None  # Raises `Refused` for one that cannot be used.
    of_firmware: bool = False  # It belongs to one version, so a change of firmware asks for it again.


@dataclass(frozen=True)
class Link:
    id: str
    title: Text
    path: str


@dataclass(frozen=True)
class Standing:
    """A campaign's results as they are now."""

    verdict: Verdict
    outcomes: tuple[Outcome, ...]  # Every item of the plan, in order; one not yet judged is incomplete.
    blockers: tuple[Text, ...] = ()  # What must be settled before any signing: a run in progress, an open flag.


class Scheme(ABC, Generic[WorkOrder, Campaign, Member]):
    """One plan on offer. The hooks that change state are called inside the caller's transaction."""

    plan: str
    version: str
    title: Text
    summary: Text
    documents: tuple[DocumentKind, ...] = ()
    sample_count: int = 1
    turnaround_days: int = 30  # From acceptance to the report, unless the lab sets another.
    takes_bay: bool = False  # Its tests are booked into the lab's bays.
    bench_name: Text | None = None  # Of a bench of its own, on which instruments can stand.
    rescores: bool = False  # A later result under one key corrects the earlier, and is no second try of the product.
    features_form: type[forms.Form] = forms.Form  # Its cleaned data, which JSON must hold, is `Device.features`.
    move_notes: tuple[Text, ...] = ()  # What else staff should know before they move a campaign to this version.

    def misdeclared(self, described: Mapping[str, Any]) -> dict[str, Text]:
        """What no product could meet in a `Device.described()`, by the detail or feature that must change."""
        return {}

    def order_submitted(self, order: WorkOrder) -> None:
        """The vendor has handed the order in, for the first time or again. May raise `Refused`."""
        return

    def prepare(self, campaign: Campaign) -> None:
        """The order is accepted, or its firmware changed: give the new campaign what it needs before it starts."""
        return

    def close(self, campaign: Campaign) -> None:
        """The campaign is signed or abandoned: release its logins and bookings."""
        return

    @abstractmethod
    def terms(self, campaign: Campaign) -> dict[str, Any]:
        """The thresholds and settings to freeze as the campaign starts."""

    def has_moved_on(self, campaign: Campaign) -> bool:
        """Whether the plan is no longer the one that this campaign froze."""
        return campaign.plan_version != self.version

    def terms_after_move(self, campaign: Campaign) -> dict[str, Any]:
        """The terms of a campaign that began under another version, for this one. It only reads, and may refuse."""
        return campaign.terms

    def moved(self, campaign: Campaign, reason: Text) -> None:
        """The campaign is now under this version, and its attempts have been judged again."""
        return

    @abstractmethod
    def standing(self, campaign: Campaign) -> Standing: ...

    @abstractmethod
    def tabs(self, order: WorkOrder, member: Member) -> list[Link]:
        """The scheme's own pages for this order, as far as this member may open them."""

    def item_of(self, key: str) -> tuple[str, Text | None]:
        """The id and title of the plan's item that a result belongs to, for the lab's figures."""
        return key, None

    def on_public_list(self) -> Q:
        """Which of its passed records the lab may publish."""
        return Q(order__may_be_listed=True)

    def consent_withdrawn(self, order: WorkOrder) -> None:
        """The vendor does not want its product on the public list."""
        return

    def meters_on_bench(self, lab: Any) -> Collection[str]:
        """The ids of those that can be registered as instruments."""
        return ()

    # These serve the signed record. They only read, in the lab's scope and outside any transaction.

    @abstractmethod
    def report_section(self, campaign: Campaign, standing: Standing) -> Section: ...

    @abstractmethod
    def evidence(self, campaign: Campaign) -> Iterable[EvidenceFile]:
        """All that the plan's judge needs, with attachments and rulings. From review on, it gives the same bytes."""

    def outcome_path(self, campaign: Campaign, outcome: Outcome, check: Check | None = None) -> str | None:
        """The page on which an auditor sees this outcome, or the frames or lines behind one of its checks."""
        return None

    def outcome_paths(self, campaign: Campaign, outcomes: Sequence[Outcome]) -> list[str | None]:
        """A scheme with many outcomes can find their pages at once."""
        return [self.outcome_path(campaign, outcome) for outcome in outcomes]

    def compare_originals(self, campaign: Campaign, evidence: Evidence) -> list[Text]:
        """Where a bundle holds only a summary of a file, summarises the original again and names each difference."""
        return []


def scheme_for(plan: str) -> Scheme:
    return import_string(settings.SCHEMES[plan])


def all_schemes() -> list[Scheme]:
    return [scheme_for(plan) for plan in settings.SCHEMES]
