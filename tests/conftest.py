import os
import shutil

import pytest
from django.utils import translation
from hypothesis import settings
from hypothesis.internal.conjecture import providers

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")
# Hypothesis would parse every imported module of ours for constants to try. That is slow, and makes a test's examples
# depend on which tests its process ran before.
providers.is_local_module_file = lambda _path: False


@pytest.fixture(autouse=True)
def _default_language():
    """A request through the test client leaves its user's language active in this thread."""
    translation.deactivate()


def pytest_collection_modifyitems(config, items):
    """A test that never opens the database would only repeat itself on PostgreSQL."""
    if os.environ.get("TEST_DATABASE") == "postgresql":
        uses = {item: "django_db_setup" in item.fixturenames or item.get_closest_marker("django_db") for item in items}
        config.hook.pytest_deselected(items=[item for item in items if not uses[item]])
        items[:] = [item for item in items if uses[item]]


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        for program in marker.args:
            if shutil.which(program) is None:
                give_up = pytest.fail if os.environ.get("GRIDCERT_REQUIRE_PROGRAMS") else pytest.skip
                give_up(f"{program} is not installed")
