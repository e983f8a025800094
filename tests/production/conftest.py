import shutil
from contextlib import ExitStack

import pytest
from django.conf import settings
from django.test import override_settings

from certification.files import prepare_store
from portal import engines
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import ON_ONE_MACHINE, running
from tests.support.engines import ObjectStore


@pytest.fixture(autouse=True)
def _empty_file_store():
    """Files outlive their tests, and some tests damage theirs on purpose, which a backup would report."""
    files = Home(settings.GRIDCERT_HOME).folder("files")
    earlier = files.rename(files.with_name("earlier-files"))
    files.mkdir(mode=0o700)
    yield
    shutil.rmtree(files)
    earlier.rename(files)


@pytest.fixture
def object_store(monkeypatch):
    """With PostgreSQL, files go to S3, as they do in production. With SQLite there is none."""
    if not settings.DATABASE_SERVER:
        yield None
        return
    with ObjectStore() as server:
        monkeypatch.setenv("GRIDCERT_S3_URL", server.url)
        storage = engines.file_store(server.url, Home(settings.GRIDCERT_HOME))
        with override_settings(STORAGES={**settings.STORAGES, "default": storage}):
            prepare_store()
            yield server


@pytest.fixture
def start_services(transactional_db, object_store):
    """Starts those named, or all, for this test alone."""
    addresses = free_addresses()
    with ExitStack() as stack, override_settings(**addresses.as_settings()):
        home = Home(settings.GRIDCERT_HOME)
        yield lambda *names: stack.enter_context(running(home, addresses, names or ON_ONE_MACHINE))
