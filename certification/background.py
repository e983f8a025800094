"""Handing work to Celery. A message may be lost, so each kind of work also has a periodic sweep of the database."""

import logging
from typing import Any

from django.db import transaction
from kombu.exceptions import OperationalError
from kombu.pools import producers
from redis import RedisError

logger = logging.getLogger(__name__)

_FAIL_FAST = {"max_retries": 0}


def enqueue_on_commit(task: Any, *arguments: object) -> None:
    transaction.on_commit(lambda: _enqueue(task, arguments))


def _enqueue(task: Any, arguments: tuple[object, ...]) -> None:
    try:
        broker = task.app.connection_for_write(transport_options=_FAIL_FAST)
        with producers[broker].acquire(block=True) as producer:
            task.apply_async(arguments, producer=producer, retry=False)
    except (OperationalError, RedisError, OSError) as error:
        # As text, since a handler that keeps its records would keep the failed connection open with them.
        logger.warning("%s was not queued, and waits for the next sweep: %s", task.name, str(error))
