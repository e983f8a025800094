import signal
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from certification.inbox.ftp.server import InboxServer
from certification.operations.heartbeats import announce_ready, require_prepared
from certification.operations.models import Service


class Command(BaseCommand):
    help = "Runs the FTP and FTPS server."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        server = InboxServer(settings.LISTEN_HOST, settings.PORTS["ftp"])
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_signal: server.stopping.set())
        announce_ready(Service.FTP)
        server.run()
