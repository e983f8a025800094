"""Running queries off the event loop, on a connection that stays open."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from django.db import Error, connection

from certification.tenancy import every_tenant

Result = TypeVar("Result")


class DatabaseThread:
    """It serves every tenant at once. Its work names each charger by the row that a credential has led to."""

    def __init__(self, name: str, prepare: Callable[[], None] | None = None) -> None:
        self._executor = ThreadPoolExecutor(1, name, prepare)

    def run(self, work: Callable[..., Result], *arguments: Any) -> "asyncio.Future[Result]":
        return asyncio.get_running_loop().run_in_executor(self._executor, in_every_tenant, work, arguments)


def in_every_tenant(work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    try:
        with every_tenant():
            return work(*arguments)
    except Error:
        with suppress(Error):
            connection.close()  # The next piece of work connects afresh.
        raise
