"""Taking a campaign through review and signing, with the worker's task called in this process."""

import tempfile
from contextlib import contextmanager

from certification.files import read_stored
from certification.records.models import State
from certification.records.services import review
from certification.records.tasks import sign_approved
from certification.services.campaigns import record_result
from certification.text import _
from certification.verify.spool import Spool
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


def outdated(campaign):
    """As if it had begun before an upgrade."""
    campaign.refresh_from_db()
    campaign.plan_version = "0"
    if "bench" in campaign.terms and "version" in campaign.terms["bench"]:
        campaign.terms["bench"]["version"] = 0
    campaign.save()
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
    return {file.path: b"".join(file.chunks) for file in campaign.order.scheme.evidence(campaign)}


@contextmanager
def spooled(evidence):
    """As a bundle's judge gets it."""
    with tempfile.TemporaryFile() as room:
        spool = Spool(room)
        for path, content in evidence.items():
            spool.add(path, [content])
        yield spool
