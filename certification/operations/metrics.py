"""Prometheus metrics. They count over all tenants, and name none. An app adds its own with `gauges.gauges`."""

from collections.abc import Iterator

from django.db.models import Min
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from certification.contributions import from_apps
from certification.models import Mail
from certification.operations import probes
from certification.operations.heartbeats import living
from certification.operations.models import Service
from certification.records.models import Signing, SigningKey
from certification.records.models.jobs import UNFINISHED
from certification.tenancy import every_tenant


def exposition() -> bytes:
    with every_tenant():
        return generate_latest(_Installation())


class _Installation(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        reachable, (free, _total) = probes.reachable(), probes.disk_space()
        yield _gauges("up", "1 while this part can be used", "part", reachable)
        yield _gauges("queue_length", "Tasks that wait for a worker", "queue", probes.queue_lengths())
        yield _gauge("disk_free_bytes", "Free on the disk that holds the home", free)
        yield _gauge("tls_expiry_timestamp_seconds", "Of wss and FTPS", probes.tls_expiry().timestamp())
        if reachable["database"]:
            yield from _from_the_database()


def _from_the_database() -> Iterator[GaugeMetricFamily]:
    heartbeats = list(living())
    processes = {service: sum(heartbeat.service == service for heartbeat in heartbeats) for service in Service.values}
    yield _gauges("processes", "Living processes of each service", "service", processes)
    offset = max((abs(heartbeat.clock_ahead) for heartbeat in heartbeats), default=0)
    yield _gauge("clock_offset_seconds", "The largest of any process, against the database's clock", offset)
    mail = {"waiting": Mail.objects.exclude(due_at=None).count(), "given_up": Mail.objects.filter(due_at=None).count()}
    yield _gauges("mail", "Mail that no server has taken", "state", mail)
    yield _gauge("signings_waiting", "Approved reports", Signing.objects.filter(state__in=UNFINISHED).count())
    if until := SigningKey.objects.filter(replaced_at=None).aggregate(first=Min("valid_until"))["first"]:
        yield _gauge("signing_key_expiry_timestamp_seconds", "Of the first lab's key to expire", until.timestamp())
    for gauges in from_apps("gauges", "gauges"):
        yield from (_gauge(*each) for each in gauges())


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"gridcert_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: "dict[str, int] | dict[str, bool]") -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"gridcert_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
