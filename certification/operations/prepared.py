"""Refusing to work on a database that holds no installation."""

from django.db import Error, connection

from certification.console import UnusableInput
from certification.models import Organisation


def require_prepared() -> None:
    try:
        tables = connection.introspection.table_names()
    except Error:  # A service waits for a database that is down.
        return
    if Organisation._meta.db_table not in tables:
        raise UnusableInput("there is no installation; check GRIDCERT_HOME and DATABASE_URL, or run `gridcert prepare`")
