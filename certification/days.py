"""Whole days in the present time zone."""

from datetime import date, datetime, time, timedelta

from django.db.models import Q
from django.utils import timezone


def start_of(day: date) -> datetime:
    return timezone.make_aware(datetime.combine(day, time()))


def within_days(field: str, first: date, last: date) -> Q:
    """Filters a column of times in a way that its index serves."""
    return Q((f"{field}__gte", start_of(first)), (f"{field}__lt", start_of(last + timedelta(days=1))))
