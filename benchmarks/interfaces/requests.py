"""Every route of the web process, through the requests of the tenancy tests. Each write is undone.

A route's time is that of its slowest object and side. A request that is refused does not count.
"""

import gc
import sys
from collections.abc import Iterator
from copy import copy
from typing import Any

from django.db import transaction

from certification.tenancy import tenant
from interfaces.timing import Row, seconds_of
from tests.portal.routes.discovery import all_routes
from tests.portal.routes.rules import rules_of
from tests.portal.routes.walker import Answer, Caller, address
from tests.portal.routes.world import NOBODY, OWNERS

RUNS = 3
QUICK_SECONDS, LONG_SECONDS = 0.08, 2  # A request outside these is made only once.


def rows(world: Any) -> Iterator[Row]:
    caller, slowest, routes = Caller(world), {}, all_routes()
    planned = requests(world)
    gc.freeze()  # As the web process does, which moreover holds no such world.
    for request in planned:
        if (seconds := _seconds(caller, request)) is not None:
            key = _interface(request), f"{request.method} {request.route.name}"
            slowest[key] = max(seconds, slowest.get(key, 0))
    if untimed := {route.name for route in routes} - {work.split()[1] for _interface, work in slowest}:
        print("Refused every request, and so not timed:", *sorted(untimed), file=sys.stderr)
    yield from (Row(*key, seconds) for key, seconds in sorted(slowest.items()))


def requests(world: Any) -> list[Answer]:
    found, routes = {}, {route.name: route for route in all_routes()}
    for name, rule in _rules(world):
        route = routes[name]
        for method in route.methods:
            allowed = rule.read if method in ("GET", "WEBSOCKET") else rule.write
            if rule.is_account and method == "GET":
                allowed = (OWNERS[0], NOBODY)
            sides = [role for role in (*OWNERS, NOBODY) if role in allowed][:2]  # The vendor, and one of the lab.
            for role in sides:
                found.setdefault((address(route, rule), method, role), (route, rule))
    for name, path in world.crowd.lists().items():
        route = routes[name.partition("?")[0]]
        found.update({(path, "GET", role): (route, None) for role in ("vendor", "manager")})
    return [Answer(route, rule, role, method, path) for (path, method, role), (route, rule) in found.items()]


def _rules(world: Any) -> Iterator[tuple[str, Any]]:
    """The world's own, and the same with the long runs and the large records in place of its small ones."""
    changes = [
        {},
        {"held": world.scored},
        *({"ended_run": run, "idle": run.charger.order, "submitted": run.charger.order} for run in world.runs),
        *({"record": record, "submitted": record.order} for record in world.records),
    ]
    for change in changes:
        vars(changed := copy(world)).update(change)
        with tenant(world.cast.lab):
            stated = rules_of(changed)
        yield from ((name, rule) for name, rules in stated.items() for rule in rules)


def _seconds(caller: Caller, request: Answer) -> float | None:
    def call() -> None:
        with transaction.atomic():
            caller.call(request)
            transaction.set_rollback(True)

    first = seconds_of(call)
    if request.crash:
        raise RuntimeError(str(request))
    if request.status >= 400:
        return None
    seconds = seconds_of(call, RUNS) if QUICK_SECONDS < first < LONG_SECONDS else first
    request.content = b""
    return seconds


def _interface(request: Answer) -> str:
    if request.method == "WEBSOCKET":
        return "Websocket"
    if "Content-Disposition" in request.headers:
        return "Download"
    return "API" if request.route.is_api else "Form" if request.is_write else "Page"
