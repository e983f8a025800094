"""The web process: pages, and the live feeds that browsers open. Chargers connect to the gateway process."""

import asyncio
from typing import Any

from channels.auth import AuthMiddlewareStack
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.security.websocket import AllowedHostsOriginValidator
from django.core.asgi import get_asgi_application

from certification.contributions import from_apps


def _finishing_writes(application: Any) -> Any:
    """A request that changes something is carried to its end, even if its sender hangs up.

    The second click of a double click makes the browser do that. Django would then let the view finish, but drop its
    reply and what the middleware had still to do.
    """
    running: set[asyncio.Future[None]] = set()  # The loop itself holds a task only weakly.

    async def wrapped(scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["method"] in ("GET", "HEAD"):
            return await application(scope, receive, send)
        is_whole = False

        async def receive_only_the_body() -> Any:
            nonlocal is_whole
            if is_whole:
                await asyncio.Event().wait()  # Django cancels this once it has replied.
            message = await receive()
            is_whole = not message.get("more_body")
            return message

        task = asyncio.ensure_future(application(scope, receive_only_the_body, send))
        running.add(task)
        task.add_done_callback(running.discard)
        await asyncio.shield(task)  # Daphne cancels us soon after the sender has gone.

    return wrapped


_pages = _finishing_writes(get_asgi_application())
_feeds = [route for routes in from_apps("feeds", "ROUTES") for route in routes]

application = ProtocolTypeRouter(
    {"http": _pages, "websocket": AllowedHostsOriginValidator(AuthMiddlewareStack(URLRouter(_feeds)))}
)
