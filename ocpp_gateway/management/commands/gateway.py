import resource
from contextlib import suppress
from functools import partial
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from certification.operations.heartbeats import announce_ready, require_prepared
from certification.operations.models import Service

MOST_OPEN_FILES = 65536


class Command(BaseCommand):
    help = "Accepts chargers' connections, over ws and wss."
    requires_system_checks = []  # They would import every page.

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        from ocpp_gateway.transport.server import GatewayServer

        allow_many_sockets()
        on_ready = partial(announce_ready, Service.GATEWAY)
        GatewayServer(settings.LISTEN_HOST, settings.PORTS["ws"], settings.PORTS["wss"], on_ready).run()


def allow_many_sockets() -> None:
    """The usual soft limit is 1,024 open files."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = MOST_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, MOST_OPEN_FILES)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
