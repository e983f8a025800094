from celery import shared_task
from django.db import connection


@shared_task
def refresh_statistics() -> None:
    """Without them SQLite takes "this lab's rows" to be few, and reads them all. PostgreSQL keeps its own."""
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA analysis_limit=2000")  # A sample, since it holds the write lock.
            cursor.execute("ANALYZE")


PERIODS = {refresh_statistics: 3600}
