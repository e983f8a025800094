from django.db import transaction

from certification.audit import lock_lab
from certification.models import Counter, Organisation
from certification.tenancy import tenant


@transaction.atomic
def next_number(lab: Organisation, prefix: str) -> str:
    """Such as WO-2026-0001: without gaps, by the lab's own year."""
    lock_lab(lab)
    with tenant(lab):
        series = f"{prefix}-{lab.today.year}"
        counter, _created = Counter.objects.get_or_create(lab=lab, series=series)
        counter.last += 1
        counter.save()
    return str(counter)
