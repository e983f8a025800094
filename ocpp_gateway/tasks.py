from celery import shared_task

from certification.tenancy import every_tenant
from ocpp_gateway.journal.connections import close_connection, stale_connections
from ocpp_gateway.runs.tasks import SWEEP_SECONDS, sweep_runs


@shared_task
def close_stale_connections() -> None:
    """Each gateway does this too. This is for when none is left."""
    with every_tenant():
        for charger in stale_connections():
            close_connection(charger, charger.connection)


PERIODS = {close_stale_connections: 10, sweep_runs: SWEEP_SECONDS}
