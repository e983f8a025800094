import os
import signal
import threading
from typing import Any

import celery.beat
from celery.signals import beat_init
from django.core.management import BaseCommand

from certification.contributions import from_apps
from certification.operations.heartbeats import announce_ready, require_prepared
from certification.operations.models import Service
from portal.celery import app

_SCHEDULER = "celery.beat:Scheduler"


class Command(BaseCommand):
    help = "Queues the periodic tasks."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        _set_schedule()
        app.start(["--quiet", "beat", f"--scheduler={_SCHEDULER}"])


def beat_in_a_thread() -> None:
    """Should it ever end, so does the process, which is then started again."""

    def beat() -> None:
        try:
            celery.beat.Service(app, scheduler_cls=_SCHEDULER).start()
        finally:
            os.kill(os.getpid(), signal.SIGTERM)

    _set_schedule()
    threading.Thread(target=beat, name="beat", daemon=True).start()


def _set_schedule() -> None:
    # Each task finds its own work in the database, so a missed turn needs no record and no repeat.
    app.conf.beat_schedule = {
        task.name: {"task": task.name, "schedule": seconds, "options": {"expires": max(seconds, 60)}}
        for periods in from_apps("tasks", "PERIODS")
        for task, seconds in periods.items()
    }
    beat_init.connect(lambda **_signal: announce_ready(Service.BEAT), weak=False)
