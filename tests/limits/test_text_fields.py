"""Every field of every form, query and operation, with text that PostgreSQL refuses and SQLite would store."""

import re
from contextlib import contextmanager

import pytest
from django.db import connection

from certification.tenancy import tenant
from tests.portal.routes.conftest import world  # noqa: F401
from tests.portal.routes.discovery import all_routes, operations
from tests.portal.routes.rule import Upload
from tests.portal.routes.rules import rules_of
from tests.portal.routes.walker import Walker

pytestmark = [pytest.mark.acceptance, pytest.mark.django_db, pytest.mark.timeout(3000)]

TYPED = re.compile(r'<(?:textarea|input(?![^>]*type="(?:checkbox|radio|file|password)"))[^>]* name="([^"]+)"')
LONG, NUL, HUGE = "x" * 50_000, "a\0b", "9" * 30
QUERIES = ("q", "page", "sort")


def variants(walker, route, rule):
    """Each is a role, a method and the rule with one value changed."""
    page = (
        walker.ask(route, rule, next(iter(rule.read)), "GET").content.decode("latin-1")
        if rule.read and "GET" in route.methods
        else ""
    )
    typed, query = set(TYPED.findall(page)) - {"csrfmiddlewaretoken", "form_stamp"}, rule.at.get("?", {})
    if page:
        described = operations()[route.name][1].get("parameters", []) if route.name in operations() else []
        names = {each["name"] for each in described if each["in"] == "query"} if route.is_api else {*QUERIES, *query}
        names |= typed if 'method="get"' in page else set()
        for value in (NUL, HUGE):
            for name in names:
                yield next(iter(rule.read)), "GET", rule.but(at={**rule.at, "?": {**query, name: value}}), name
    for name in route.parameters:
        if rule.read and not re.search(rf"<(uuid|slug):{name}>", route.pattern) and "GET" in route.methods:
            for value in ("a%00b", HUGE):
                yield next(iter(rule.read)), "GET", rule.but(at={**rule.at, name: value}), name
    if rule.write and (method := route.methods[-1]) != "GET":
        for name in {*rule.send, *typed}:
            usual = rule.send.get(name)
            is_file = isinstance(usual, Upload)
            for value in [Upload(each, usual.content) for each in ("x" * 300, NUL)] if is_file else (NUL, LONG, HUGE):
                yield next(iter(rule.write)), method, rule.but(send={**rule.send, name: value}), name


@contextmanager
def parameters_sent():
    sent = []

    def note(execute, sql, parameters, many, context):
        sent.extend(str(each) for each in parameters or ())
        return execute(sql, parameters, many, context)

    with connection.execute_wrapper(note):
        yield sent


def test_no_text_is_too_long_for_its_column_and_no_nul_reaches_the_database(world):  # noqa: F811
    walker, faults, tried = Walker(world), set(), 0
    with tenant(world.cast.lab):
        rules = rules_of(world)
    for route in all_routes():
        for rule in rules[route.name]:
            for role, method, changed, name in variants(walker, route, rule):
                with parameters_sent() as sent:
                    answer = walker.ask(route, changed, role, method)
                tried += 1
                has_nul = any("\0" in each or "\\u0000" in each for each in sent)
                if answer.status >= 500 or has_nul or LONG in str(answer.changes):
                    faults.add(f"{method} {route.name}, {name}: {answer.crash[:100] or ('NUL' if has_nul else 'long')}")
    assert tried > 1000
    assert not faults, "\n".join(sorted(faults))
