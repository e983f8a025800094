from collections.abc import Iterator

from ocpp_gateway.models import Charger, Run


def gauges() -> Iterator[tuple[str, str, float]]:
    yield "chargers_connected", "Open connections, by the journal", Charger.objects.exclude(connection="").count()
    yield "runs_in_progress", "Runs that have not ended", Run.objects.filter(ended_at=None).count()
