"""Interrupting a signing job."""

from certification.models import Counter, Progress
from certification.records.models import Record
from certification.records.services import review
from tests.support.records import in_review


def approved(cast, *counts):
    return review.approve(in_review(cast, *counts), actor=cast.manager, address_confirmed=True)


def before(monkeypatch, module, name, action):
    """Runs the action once, just before the next call of a function."""
    original = getattr(module, name)

    def once(*arguments, **options):
        monkeypatch.setattr(module, name, original)
        action()
        return original(*arguments, **options)

    monkeypatch.setattr(module, name, once)


def nothing_was_issued(signing):
    signing.campaign.refresh_from_db()
    unnumbered = not Counter.objects.filter(series__startswith="TR").exists()
    return unnumbered and not Record.objects.exists() and signing.campaign.progress == Progress.IN_REVIEW
