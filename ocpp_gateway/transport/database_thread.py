"""Running queries off the event loop, on a connection that stays open."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from django.db import Error, OperationalError, connection, transaction

from certification.tenancy import every_tenant

Result = TypeVar("Result")

_PATIENCE_SECONDS = 30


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


def retry_every_millisecond() -> None:
    """SQLite's writers do not queue, but try again at intervals of up to 100 ms. This thread gets the next turn.

    It must not have connected yet, and may use the database only in `urgent_transaction`.
    """
    if connection.vendor == "sqlite":
        options = {**connection.settings_dict["OPTIONS"], "timeout": 0.001}
        connection.settings_dict = {**connection.settings_dict, "OPTIONS": options}


@contextmanager
def urgent_transaction() -> Iterator[None]:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(transaction.atomic())
                break
            except OperationalError as error:
                if "database is locked" not in str(error) or time.monotonic() > deadline:
                    raise
        yield
