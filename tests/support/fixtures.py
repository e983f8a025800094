"""Fixtures for the cast, for real services on the test database, and for a real browser."""

import os
import shutil
from contextlib import nullcontext

import pytest
from django.conf import settings
from django.core.cache import cache
from django.core.management import call_command
from django.db import connections
from django.db.models.signals import post_migrate
from django.test import override_settings

from certification.tenancy import tenant
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import ON_ONE_MACHINE, running
from tests.support.waiting import eventually


@pytest.fixture
def cast(db):
    """The test's own queries run in the lab's scope. Add `transactional_db` where services must see its rows."""
    from tests.support.cast import make_cast

    cast = make_cast()
    with tenant(cast.lab):
        yield cast


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """Each test process has a home or a server of its own, so its database needs no suffix."""
    with settings.DATABASE_SERVER or nullcontext():
        yield


@pytest.fixture(scope="session")
def django_db_keepdb():
    """It is new anyway, and goes with its folder."""
    return True


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup):
    from django.contrib.contenttypes.management import create_contenttypes

    from certification.models.append_only import drop_triggers

    # Nothing reads Django's permissions or content types, and making them again was most of each flush.
    post_migrate.disconnect(dispatch_uid="django.contrib.auth.management.create_permissions")
    post_migrate.disconnect(create_contenttypes)
    operations = type(connections["default"].ops)
    flush = operations.execute_sql_flush

    def flush_past_triggers(self, statements):
        if self.connection.vendor == "postgresql":
            # TRUNCATE makes a new file for each table and index, and deadlocks with the running services.
            tables = self.connection.introspection.django_table_names(only_existing=True)
            deletions = "".join(f'DELETE FROM "{table}";' for table in tables)
            statements = [f"SET LOCAL session_replication_role = replica; {deletions}"]
        else:
            drop_triggers()  # The flush installs them again.
        flush(self, statements)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", flush_past_triggers)
        yield


def empty_database():
    call_command("flush", interactive=False, verbosity=0)


@pytest.fixture(scope="module")
def _module_services(request, django_db_setup, django_db_blocker):
    marker = request.node.get_closest_marker("services")
    addresses = free_addresses()
    with (
        override_settings(**addresses.as_settings()),
        running(Home(settings.GRIDCERT_HOME), addresses, marker.args if marker else ON_ONE_MACHINE) as supervisor,
    ):
        yield supervisor
    with django_db_blocker.unblock():
        empty_database()  # The services went on writing after the last test's flush.


@pytest.fixture
def services(_module_services, transactional_db):
    """Valkey and the services that the module's `services` mark names, or all. `settings.PORTS` says where."""
    cache.clear()  # The sign-in limits count there.
    names = _module_services.children.keys()
    if "gateway" in names and names & {"beat", "worker-and-beat"}:
        from ocpp_gateway.models import Gateway

        eventually(Gateway.objects.exists)  # Its lease was flushed, and a sweep would close its new connections.
    return _module_services


@pytest.fixture(scope="module")
def browser():
    """Mark the module `needs("chromium")`. Playwright keeps an event loop running in the test's thread."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        yield browser
        browser.close()
        # Django keeps other connections inside an event loop. The next browser would inherit them, perhaps dead.
        connections.close_all()


@pytest.fixture
def new_page(browser):
    """Opens a page in a browser of its own, and fails the test on a script error."""
    contexts, complaints = [], []

    def open_page(**options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("console", lambda line: "Content Security Policy" in line.text and complaints.append(line.text))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert complaints == []


@pytest.fixture
def page_of(browser, services, new_page):
    """A page at the member's home. The journeys go through the sign-in form; this spares its password hashing."""
    from tests.support.cast import client_of
    from tests.support.hashing import full_strength

    def signed_in(member, **options):
        member.user.password = full_strength()
        member.user.save(update_fields=["password"])
        page = new_page(base_url=settings.PUBLIC_URL, **options)
        session = client_of(member).cookies[settings.SESSION_COOKIE_NAME]
        page.context.add_cookies([{"name": session.key, "value": session.value, "url": settings.PUBLIC_URL}])
        page.goto("/")
        return page

    return signed_in
