"""Taking a campaign through review and signing, with the worker's task called in this process."""

from certification.files import read_stored
from certification.records.models import State
from certification.records.services import review
from certification.records.tasks import sign_approved
from certification.services.campaigns import record_result
from certification.text import _
from tests.support.plug_judge import judge_pins


def counted(cast, *counts, **options):
    """A running `plugs` campaign, with one attempt for each count. Three pins pass."""
    campaign = cast.started(**options)
    for attempt, count in enumerate(counts):
        record_result(campaign, judge_pins(3, count), reason=_("Counted again") if attempt else None)
    return campaign


def in_review(cast, *counts, **options):
    campaign = counted(cast, *counts, **options)
    review.submit_for_review(campaign, actor=cast.staff, note="" if counts else "The plug broke.")
    return campaign


def worked(signing):
    sign_approved()
    signing.refresh_from_db()
    return signing


def issued(signing):
    assert worked(signing).state == State.DONE, signing.findings
    return signing.record


def sign(cast, campaign, **options):
    """Submits a campaign of any scheme if need be, and returns its record."""
    campaign.refresh_from_db()
    if campaign.is_open:
        review.submit_for_review(campaign, actor=cast.staff, note=options.get("why_incomplete", ""))
    return issued(review.approve(campaign, actor=cast.manager, address_confirmed=True, **options))


def save_files(record, folder):
    """The paths of its report, its bundle and the lab's certificate."""
    contents = read_stored(record.report_sha256), read_stored(record.bundle_sha256), record.key.certificate.encode()
    paths = [folder / f"{record.number}{suffix}" for suffix in (".pdf", ".zip", ".pem")]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return paths


def evidence_of(campaign):
    """As a bundle's judge gets it."""
    files = campaign.order.scheme.evidence(campaign)
    return {file.path: file.content if isinstance(file.content, bytes) else b"".join(file.content) for file in files}
