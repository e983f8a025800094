"""The real settings, on a home of this test process's own. With TEST_DATABASE=postgresql, it has its own server too."""

import atexit
import os
import shutil
import tempfile

from tests.support.engines import PostgreSQL

for name in [name for name in os.environ if name.startswith("GRIDCERT_") and name != "GRIDCERT_REQUIRE_PROGRAMS"]:
    del os.environ[name]
for name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL"):
    os.environ.pop(name, None)
os.environ["GRIDCERT_HOME"] = tempfile.mkdtemp(prefix="gridcert-tests-")
atexit.register(shutil.rmtree, os.environ["GRIDCERT_HOME"], ignore_errors=True)
# The first test that needs the database starts it.
DATABASE_SERVER = PostgreSQL() if os.environ.get("TEST_DATABASE") == "postgresql" else None
if DATABASE_SERVER:
    os.environ["DATABASE_URL"] = DATABASE_SERVER.url

from portal.settings import *  # noqa: E402, F403
from portal.settings import DATABASES, JUDGES, SCHEMES  # noqa: E402

# Under its own name, and not in memory, so that real services can share it.
DATABASES["default"]["TEST"] = {"NAME": str(DATABASES["default"]["NAME"])}
SCHEMES = {**SCHEMES, "plugs": "tests.support.plugs.PLUGS"}
JUDGES = {**JUDGES, "plugs": "tests.support.plug_judge.judge"}
PASSWORD_HASHERS = ["tests.support.hashing.QuickHasher"]
