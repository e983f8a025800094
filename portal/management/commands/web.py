import gc
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand

from certification.operations.heartbeats import announce_ready, require_prepared
from certification.operations.models import Service

# Browsers send only small control messages over their feeds.
FEED_MESSAGE_LIMIT = 64 * 1024
BACKLOG = 4096  # Twisted's 50 would reset some connections in a rush of uploads.


class Command(BaseCommand):
    help = "Serves the pages."

    def handle(self, *args: Any, **options: Any) -> None:
        require_prepared()
        # Imported here, because importing Daphne installs its event loop.
        from daphne.endpoints import build_endpoint_description_strings

        from portal.asgi import application
        from portal.web_server import WebServer

        (endpoint,) = build_endpoint_description_strings(settings.LISTEN_HOST, settings.PORTS["web"])
        server = WebServer(
            application,
            endpoints=[f"{endpoint}:backlog={BACKLOG}"],
            websocket_max_message_size=FEED_MESSAGE_LIMIT,
            ready_callable=lambda: announce_ready(Service.WEB),
        )
        gc.freeze()  # Or a large page would often wait for a search through all that has been imported.
        server.run()
        if server.abort_start:
            raise SystemExit(1)
