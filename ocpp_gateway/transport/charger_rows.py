"""The SQL that every new connection needs. Building it through the ORM would double the time to reconnect a fleet.

Like `rows`, it is scoped to no tenant.
"""

from datetime import datetime

from django.db import connection

from certification.models import WorkOrder
from ocpp_gateway.models import Charger, SealedCommand
from ocpp_gateway.transport.rows import execute

_CHARGERS, _ORDERS, _SEALED = (model._meta.db_table for model in (Charger, WorkOrder, SealedCommand))


def with_identity(digest: str) -> list[Charger]:
    """Each has its order's status, lab and vendor as `order_status` and so on."""
    query = (
        "SELECT charger.*, work.status AS order_status, CAST(work.lab_id AS TEXT) AS order_lab, "
        f"CAST(work.vendor_id AS TEXT) AS order_vendor FROM {_CHARGERS} AS charger "
        f"JOIN {_ORDERS} AS work ON work.id = charger.order_id WHERE identity_digest = %s ORDER BY charger.id"
    )
    return list(Charger._base_manager.raw(query, [digest]))


def sealed_secrets(charger_id: int) -> list[tuple[int, str]]:
    """Of both chargers of its order, by id."""
    order = f"SELECT order_id FROM {_CHARGERS} WHERE id = %s"
    return execute(f"SELECT id, sealed_secret FROM {_CHARGERS} WHERE order_id = ({order})", charger_id)


def credential_gateway_and_peer(charger_id: int) -> tuple[str, str, str]:
    return execute(f"SELECT credential_digest, gateway, peer FROM {_CHARGERS} WHERE id = %s", charger_id)[0]


def is_held(charger_id: int) -> bool:
    return bool(execute(f"SELECT 1 FROM {_CHARGERS} WHERE id = %s AND is_held", charger_id))


def mark_connected(charger_id: int, name: str, gateway: str, peer: str, is_secure: bool, at: datetime) -> None:
    changes = "connection = %s, gateway = %s, peer = %s, is_secure = %s, connected_at = %s"
    values = (name, gateway, peer, is_secure, connection.ops.adapt_datetimefield_value(at))
    execute(f"UPDATE {_CHARGERS} SET {changes} WHERE id = %s", *values, charger_id)


def mark_disconnected(charger_id: int) -> None:
    execute(f"UPDATE {_CHARGERS} SET connection = '', gateway = '' WHERE id = %s", charger_id)


def drop_sealed_commands(charger_id: int) -> None:
    execute(f"DELETE FROM {_SEALED} WHERE charger_id = %s", charger_id)
