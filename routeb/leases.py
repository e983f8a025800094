"""A worker's claim on a week or a capture. It runs out, so that a dead worker's job is taken up again."""

from datetime import timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

LEASE = timedelta(minutes=2)


def unclaimed() -> Q:
    return Q(leased_until=None) | Q(leased_until__lt=timezone.now())


def claim(row: QuerySet[Any]) -> bool:
    return bool(row.filter(unclaimed()).update(leased_until=timezone.now() + LEASE))
