import os
import shutil

import pytest
from hypothesis import settings

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    for marker in item.iter_markers("needs"):
        for program in marker.args:
            if shutil.which(program) is None:
                give_up = pytest.fail if os.environ.get("GRIDCERT_REQUIRE_PROGRAMS") else pytest.skip
                give_up(f"{program} is not installed")
