"""What an amendment changes, and carrying that over to its work order."""

from collections.abc import Mapping
from dataclasses import asdict

from certification.contributions import from_apps
from certification.models import Device
from certification.records.composing import particulars_of
from certification.records.models import Record
from certification.refusal import Refused
from certification.reports.report import CORRECTABLE
from certification.text import _

_CUSTOMER = {"customer": "name", "customer_address": "address", "customer_number": "business_number"}


def require_change(earlier: Record, corrections: Mapping[str, str], language: str) -> None:
    """An amendment also takes the lab's present name, address and key."""
    present = asdict(particulars_of(earlier.order, earlier.campaign.device))
    coming = {name: value for name, value in present.items() if name not in CORRECTABLE} | dict(corrections)
    needs_new_key = earlier.key.compromised_since or earlier.key.has_expired
    if not _changes(earlier, coming) and language == earlier.language and not needs_new_key:
        raise Refused(_("This amendment changes nothing. Correct a detail, or choose another language."))


def carry_to_order(record: Record, earlier: Record) -> None:
    """The campaign keeps the description under which it was tested, and the vendor's account keeps its own name."""
    order, changes = record.order, _changes(earlier, record.particulars)
    order.customer_corrections |= {field: changes[name] for name, field in _CUSTOMER.items() if name in changes}
    order.save(update_fields=["customer_corrections"])
    described = [name for name in Device.DESCRIPTION if name in changes]
    for name in described:
        setattr(order.device, name, changes[name])
    order.device.save(update_fields=described)
    for follow in from_apps("amendments", "follow_corrections"):
        follow(order, changes)


def _changes(earlier: Record, particulars: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in particulars.items() if value.split() != earlier.particulars[name].split()}
