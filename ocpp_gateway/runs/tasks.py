import logging
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Lock
from typing import Any

from celery import Task, shared_task
from celery.signals import worker_shutting_down
from django.db import connection

from certification.background import enqueue_on_commit
from certification.tenancy import every_tenant
from ocpp_gateway.models import Run
from ocpp_gateway.runs.queue import neglected_runs, shutting_down

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 5
# Short, or a thread that holds SQLite's write lock would wait at every query for those that parse large frames.
_THREAD_TURN_SECONDS = 0.001


@worker_shutting_down.connect
def _give_up_cases(**_signal: object) -> None:
    shutting_down.set()


class CaseTask(Task):
    def apply_async(self, *arguments: Any, **options: Any) -> Any:
        return super().apply_async(*arguments, **{**options, "queue": "cases"})


class RunThreads:
    """Threads beside Celery's, which are thus all left to official runs. First come, first served."""

    def __init__(self, name: str, threads: int) -> None:
        self._threads = ThreadPoolExecutor(threads, name, sys.setswitchinterval, (_THREAD_TURN_SECONDS,))
        self._waiting: set[str] = set()  # The sweep names each again and again.
        self._lock = Lock()

    def submit(self, run_id: str) -> None:
        with self._lock:
            if run_id not in self._waiting:
                self._waiting.add(run_id)
                self._threads.submit(self._serve, run_id)

    def _serve(self, run_id: str) -> None:
        self._waiting.discard(run_id)
        try:
            _advance(run_id)
        except Exception:
            logger.exception("A step of run %s failed", run_id)
        finally:
            connection.close()


REHEARSAL_THREADS = 16
_rehearsals = RunThreads("rehearsal", REHEARSAL_THREADS)
_cancelled = RunThreads("cancelled", 4)  # One that is cancelled as it waits need not wait its turn to end.


@shared_task(base=CaseTask)
def advance_run(run_id: str) -> None:
    """Runs one case, or closes the run, and queues what comes next."""
    with every_tenant():
        run = Run.objects.filter(pk=run_id, ended_at=None).only("campaign", "cancelled_at").first()
    if run and run.is_official:
        _advance(run_id)
    elif run:
        (_cancelled if run.cancelled_at else _rehearsals).submit(run_id)


def _advance(run_id: str) -> None:
    from ocpp_gateway.runs.advancing import take_step  # Only the workers of this queue need the plans.

    if take_step(run_id):
        enqueue_on_commit(advance_run, run_id)


@shared_task
def sweep_runs() -> None:
    for run_id in neglected_runs(queued_for=timedelta(seconds=SWEEP_SECONDS)):
        enqueue_on_commit(advance_run, str(run_id))
