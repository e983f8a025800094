from datetime import timedelta
from typing import Any

from celery import Task, shared_task
from celery.signals import worker_shutting_down

from certification.background import enqueue_on_commit
from ocpp_gateway.runs.leases import neglected_runs, shutting_down

SWEEP_SECONDS = 5


@worker_shutting_down.connect
def _give_up_cases(**_signal: object) -> None:
    shutting_down.set()


class CaseTask(Task):
    def apply_async(self, *arguments: Any, **options: Any) -> Any:
        return super().apply_async(*arguments, **{**options, "queue": "cases"})


@shared_task(base=CaseTask)
def advance_run(run_id: str) -> None:
    """Runs one case, or closes the run, and queues what comes next."""
    from ocpp_gateway.runs.advancing import take_step  # Only the workers of this queue need the plans.

    if take_step(run_id):
        enqueue_on_commit(advance_run, run_id)


@shared_task
def sweep_runs() -> None:
    for run_id in neglected_runs(queued_for=timedelta(seconds=SWEEP_SECONDS)):
        enqueue_on_commit(advance_run, str(run_id))
