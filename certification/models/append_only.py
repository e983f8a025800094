"""Evidence tables that the database itself refuses to change.

The triggers are installed after every migration, and so at every start: SQLite drops them when it rebuilds a table.
An app names the rows that are no evidence in `holdings.DELETABLE`, each with a query that finds something for such an
`OLD` row, and the columns that those queries rest on in `holdings.FIXED`.
"""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from typing import Any

from django.apps import apps
from django.db import connections, models, transaction

from certification.contributions import from_apps

_POSTGRESQL_REFUSAL = (
    "RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'restrict_violation';"
)


class AppendOnly(models.Model):
    class Meta:
        abstract = True


@dataclass(frozen=True)  # With a NamedTuple here, mypy never finishes its analysis of the models.
class Trigger:
    table: str
    change: str
    condition: str = ""  # Under which it refuses. Without one, it always does.

    @property
    def name(self) -> str:
        return f"{self.table}_no_{self.change.split()[0].lower()}"


def install_triggers(using: str = "default", *, for_migrating: bool = False) -> None:
    """SQLite cannot rebuild a table that another's trigger reads, so while migrating no row at all may be deleted."""
    connection = connections[using]
    with transaction.atomic(using), connection.cursor() as cursor:
        for trigger in _triggers(using):
            if for_migrating and trigger.change == "DELETE":
                trigger = replace(trigger, condition="")
            for statement in (_for_postgresql if connection.vendor == "postgresql" else _for_sqlite)(trigger):
                cursor.execute(statement)


def prepare_triggers(using: str, plan: Any = None, **_signal: Any) -> None:
    if plan and connections[using].vendor == "sqlite":
        install_triggers(using, for_migrating=True)


def drop_triggers(using: str = "default") -> None:
    """For emptying a test database, and for a migration that has to rewrite rows."""
    connection = connections[using]
    with connection.cursor() as cursor:
        for trigger in _triggers(using):
            on_table = f" ON {trigger.table}" * (connection.vendor == "postgresql")
            cursor.execute(f"DROP TRIGGER IF EXISTS {trigger.name}{on_table}")


def _for_sqlite(trigger: Trigger) -> Iterator[str]:
    table, change, condition = astuple(trigger)
    yield f"DROP TRIGGER IF EXISTS {trigger.name}"
    action = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
    yield f"CREATE TRIGGER {trigger.name} BEFORE {change} ON {table} WHEN {condition or 1} {action}"


def _for_postgresql(trigger: Trigger) -> Iterator[str]:
    """The condition stands in a function, since a trigger's own may hold no query."""
    table, change, condition = astuple(trigger)
    function = f"{trigger.name}()" if condition else "gridcert_refuse_change()"
    row = "OLD" if change == "DELETE" else "NEW"
    body = f"IF {condition} THEN {_POSTGRESQL_REFUSAL} END IF; RETURN {row};" if condition else _POSTGRESQL_REFUSAL
    yield f"CREATE OR REPLACE FUNCTION {function} RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body} END $$"
    action = f"FOR EACH {'STATEMENT' if change == 'TRUNCATE' else 'ROW'} EXECUTE FUNCTION {function}"
    yield f"CREATE OR REPLACE TRIGGER {trigger.name} BEFORE {change} ON {table} {action}"


def _triggers(using: str) -> list[Trigger]:
    connection = connections[using]
    is_postgresql, triggers = connection.vendor == "postgresql", []
    for model in apps.get_models():
        table = model._meta.db_table
        if issubclass(model, AppendOnly):
            queries = [each[model] for each in from_apps("holdings", "DELETABLE") if model in each]
            is_evidence = " AND ".join(f"NOT EXISTS ({query})" for query in queries)
            triggers += [Trigger(table, "UPDATE"), Trigger(table, "DELETE", is_evidence)]
            triggers += [Trigger(table, "TRUNCATE")] * is_postgresql
        elif fixed := [column for each in from_apps("holdings", "FIXED") for column in each.get(model, ())]:
            differs = "IS DISTINCT FROM" if is_postgresql else "IS NOT"
            is_changed = " OR ".join(f"OLD.{column} {differs} NEW.{column}" for column in fixed)
            triggers.append(Trigger(table, f"UPDATE OF {', '.join(fixed)}", is_changed))
    present = set(connection.introspection.table_names())
    return [trigger for trigger in triggers if trigger.table in present]
