import os

from celery import Celery

os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # Django's checks would import every page into each worker.

app = Celery("gridcert")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
app.set_default()
