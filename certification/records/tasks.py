"""Each task does whatever waits in the database, so a lost message or worker only delays the work."""

from celery import shared_task

from certification.records.jobs import work_through
from certification.records.models import Recheck, Signing
from certification.records.models.jobs import UNFINISHED
from certification.tenancy import every_tenant


@shared_task
def sign_approved() -> None:
    if _waits(Signing):
        from certification.records.issuing import issue, note_failure

        work_through(Signing, issue, note_failure)


@shared_task
def recheck_records() -> None:
    if _waits(Recheck):
        from certification.records.rechecking import recheck

        work_through(Recheck, recheck)


def _waits(model: type[Signing] | type[Recheck]) -> bool:
    """Spares an idle worker the typesetter and the PDF library."""
    with every_tenant():
        return model.objects.filter(state__in=UNFINISHED).exists()


PERIODS = {sign_approved: 15, recheck_records: 15}
