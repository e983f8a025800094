"""What an amended report changes in Route B's own rows."""

from collections.abc import Mapping

from certification.models import WorkOrder
from routeb.memoranda.lifecycle import names_of
from routeb.models import Memorandum


def follow_corrections(order: WorkOrder, changes: Mapping[str, str]) -> None:
    """The public list, the notices and their letters take their names from the memorandum."""
    names, memorandum = names_of(order), Memorandum.objects.filter(campaign__order=order)
    if "customer" in changes:
        memorandum.update(company=names["company"])
    if changes.keys() & {"manufacturer", "model"}:
        memorandum.update(module=names["module"])
