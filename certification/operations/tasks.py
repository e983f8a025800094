from celery import shared_task
from django.db import connection

from certification.models import Organisation
from certification.quotas.loose_files import remove_unnamed
from certification.services import instruments
from certification.tenancy import tenant


@shared_task
def refresh_statistics() -> None:
    """Without them SQLite takes "this lab's rows" to be few, and reads them all. PostgreSQL keeps its own."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA analysis_limit=2000")  # A sample, since it holds the write lock.
            cursor.execute("ANALYZE")


@shared_task
def remove_loose_files() -> None:
    remove_unnamed()


@shared_task
def remind_of_calibrations() -> None:
    for lab in Organisation.labs():
        with tenant(lab):
            instruments.remind_of_calibrations(lab)


PERIODS = {refresh_statistics: 3600, remove_loose_files: 60, remind_of_calibrations: 3600}
