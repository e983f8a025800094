"""Asking each part of the installation how it is. The routes, the metrics and the status page share these answers."""

import logging
import shutil
import time
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache

import redis
from cryptography import x509
from django.conf import settings
from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor

from certification.files import probe_store
from certification.network.tls import gateway_certificates

logger = logging.getLogger(__name__)

QUEUES = ("default", "cases")
_REMEMBERED_SECONDS = 2  # Anyone may ask, and must not be able to make us write a file each time.


def reachable() -> dict[str, bool]:
    """Whether the database, the file store and Redis can be used now."""
    return _reachable(int(time.monotonic() / _REMEMBERED_SECONDS))


@lru_cache(maxsize=1)
def _reachable(_period: int) -> dict[str, bool]:
    return {"database": _works(_probe_database), "files": _works(probe_store), "redis": bool(queue_lengths())}


def queue_lengths() -> dict[str, int]:
    """Empty while Redis does not answer."""
    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_timeout=1, socket_connect_timeout=1, retry=None) as client:
            return dict(zip(QUEUES, client.pipeline().llen(QUEUES[0]).llen(QUEUES[1]).execute(), strict=True))
    except (redis.RedisError, OSError):
        return {}


def disk_space() -> tuple[int, int]:
    """The free and the total bytes of the disk that holds the home."""
    usage = shutil.disk_usage(settings.GRIDCERT_HOME)
    return usage.free, usage.total


def tls_expiry() -> datetime:
    chains = [x509.load_pem_x509_certificates(each.chain_file.read_bytes()) for each in gateway_certificates()]
    return min(certificate.not_valid_after_utc for chain in chains for certificate in chain)


def _probe_database() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Error("the database is not up to date; run `gridcert prepare`")


def _works(probe: Callable[[], None]) -> bool:
    try:
        probe()
    except (Error, OSError) as error:
        logger.warning("Not ready: %s", error)
        return False
    return True
