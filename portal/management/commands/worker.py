import warnings
from typing import Any

from celery.exceptions import SecurityWarning
from celery.signals import worker_ready
from django.core.management import BaseCommand, CommandParser

from certification.operations.garbage import collect_in_short_pauses
from certification.operations.heartbeats import announce_ready, require_prepared
from certification.operations.models import Service
from portal.celery import app
from portal.management.commands.beat import beat_in_a_thread

# A case mostly waits, for up to hours, so cases have their own queue and never starve scoring or mail.
THREADS = {"default": 4, "cases": 32}
SERVICES = {"default": Service.WORKER, "cases": Service.CASE_WORKER}


class Command(BaseCommand):
    help = "Runs background tasks."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--queue", choices=list(THREADS), default="default")
        parser.add_argument("--threads", type=int, help="how many tasks run at once")
        parser.add_argument("--beat", action="store_true", help="also do the work of `gridcert beat`")

    def handle(self, *args: Any, queue: str, threads: int | None, beat: bool, **options: Any) -> None:
        require_prepared()
        # About running as root with pickled messages; ours are JSON.
        warnings.filterwarnings("ignore", category=SecurityWarning)
        worker_ready.connect(lambda **_signal: announce_ready(SERVICES[queue]), weak=False)
        if queue == "cases":
            worker_ready.connect(lambda **_signal: collect_in_short_pauses(), weak=False)
        if beat:
            worker_ready.connect(lambda **_signal: beat_in_a_thread(), weak=False)
        sizing = ["--pool=threads", f"--concurrency={threads or THREADS[queue]}"]
        alone = ["--without-gossip", "--without-heartbeat", "--without-mingle"]
        app.worker_main(["--quiet", "worker", f"--queues={queue}", f"--hostname={queue}@%h", *sizing, *alone])
