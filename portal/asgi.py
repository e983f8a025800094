"""The web process: pages, and the live feeds that browsers open. Chargers connect to the gateway process."""

from channels.auth import AuthMiddlewareStack
from channels.routing import ProtocolTypeRouter, URLRouter
from channels.security.websocket import AllowedHostsOriginValidator
from django.core.asgi import get_asgi_application

from certification.contributions import from_apps
from certification.network.hanging_up import finishing_writes

_pages = finishing_writes(get_asgi_application())
_feeds = [route for routes in from_apps("feeds", "ROUTES") for route in routes]

application = ProtocolTypeRouter(
    {"http": _pages, "websocket": AllowedHostsOriginValidator(AuthMiddlewareStack(URLRouter(_feeds)))}
)
