"""Evidence tables that the database itself refuses to change.

The triggers are installed after every migration, and so at every start: SQLite drops them when it rebuilds a table.
"""

from django.apps import apps
from django.db import connections, models

_POSTGRESQL_FUNCTION = """
CREATE OR REPLACE FUNCTION gridcert_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'restrict_violation'; END $$
"""


class AppendOnly(models.Model):
    class Meta:
        abstract = True


def install_triggers(using: str = "default") -> None:
    connection = connections[using]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRESQL_FUNCTION)
        for name, table, change in _triggers(using):
            if connection.vendor == "postgresql":
                each = "STATEMENT" if change == "TRUNCATE" else "ROW"
                action = f"FOR EACH {each} EXECUTE FUNCTION gridcert_refuse_change()"
                cursor.execute(f"CREATE OR REPLACE TRIGGER {name} BEFORE {change} ON {table} {action}")
            else:
                action = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
                cursor.execute(f"CREATE TRIGGER IF NOT EXISTS {name} BEFORE {change} ON {table} {action}")


def drop_triggers(using: str = "default") -> None:
    """For emptying a test database, and for a migration that has to rewrite rows."""
    connection = connections[using]
    with connection.cursor() as cursor:
        for name, table, _change in _triggers(using):
            cursor.execute(f"DROP TRIGGER IF EXISTS {name}" + (f" ON {table}" * (connection.vendor == "postgresql")))


def _triggers(using: str) -> list[tuple[str, str, str]]:
    connection = connections[using]
    present = set(connection.introspection.table_names())
    tables = [model._meta.db_table for model in apps.get_models() if issubclass(model, AppendOnly)]
    changes = ["UPDATE", "DELETE", *(["TRUNCATE"] if connection.vendor == "postgresql" else [])]
    return [
        (f"{table}_no_{change.lower()}", table, change) for table in tables if table in present for change in changes
    ]
