"""Finds every route that the web process serves: pages, downloads, the API and the browsers' websockets."""

import re
from dataclasses import dataclass

from django.urls import URLResolver, get_resolver

from certification.contributions import from_apps
from portal.api import description

_PARAMETER = re.compile(r"<(?:\w+:)?(\w+)>|\(\?P<(\w+)>[^)]*\)")


@dataclass(frozen=True)
class Route:
    name: str
    pattern: str
    methods: tuple[str, ...]

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def parameters(self):
        return [new or old for new, old in _PARAMETER.findall(self.pattern)]

    def path(self, values):
        return "/" + _PARAMETER.sub(lambda found: str(values[found[1] or found[2]]), self.pattern).strip("^$")


def operations():
    """Each of the API's operations by its route's name, with its method."""
    paths = description()["paths"].values()
    return {f"api:{each['operationId']}": (method.upper(), each) for path in paths for method, each in path.items()}


def all_routes():
    methods = {name: (method,) for name, (method, _operation) in operations().items()}
    feeds = [feed for feeds in from_apps("feeds", "ROUTES") for feed in feeds]
    return [
        *(Route(name, pattern, methods.get(name, ("GET", "POST"))) for name, pattern in _beneath(get_resolver())),
        *(Route(f"feed:{feed.callback.consumer_class.__name__}", str(feed.pattern), ("WEBSOCKET",)) for feed in feeds),
    ]


def _beneath(resolver, namespace="", prefix=""):
    for entry in resolver.url_patterns:
        pattern = prefix + str(entry.pattern).lstrip("^")
        if isinstance(entry, URLResolver):
            yield from _beneath(entry, f"{entry.namespace}:" if entry.namespace else namespace, pattern)
        else:
            yield namespace + (entry.name or pattern), pattern
