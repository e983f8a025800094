import os
import re
from contextlib import contextmanager
from functools import partial

import pytest

from tests.limits.caps import ENVIRONMENT, SECONDS, cap_memory, cpu_seconds, run_capped


@pytest.fixture
def timed(request, record_property):
    """Holds the product's processes to the cap on time, unless it takes the input. `--junit-xml` keeps the seconds."""

    @contextmanager
    def block(*pids):
        before = cpu_seconds(pids)
        yield
        record_property("seconds", seconds := round(cpu_seconds(pids) - before, 2))
        assert seconds < SECONDS or re.search(r": at\d*]$", request.node.name)

    return block


@pytest.fixture
def command(tmp_path, timed):
    with timed():
        yield partial(run_capped, folder=tmp_path)
    for path in tmp_path.rglob("*"):  # pytest keeps its last folders, and these are large.
        if path.is_file():
            path.unlink()


@pytest.fixture(scope="module")
def service_log(request, tmp_path_factory, django_db_setup):
    """Starts the module's services, with their standard error in a file."""
    path, original = tmp_path_factory.mktemp("services") / "log", os.dup(2)
    with path.open("ab") as log, pytest.MonkeyPatch.context() as patch:
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        os.dup2(log.fileno(), 2)
        try:
            request.getfixturevalue("_module_services")
        finally:
            os.dup2(original, 2)
            os.close(original)
    return path


@pytest.fixture
def capped_services(service_log, services, timed):
    """Afterwards each is the same process, and none has logged a traceback."""
    processes = {name: child.process for name, child in services.children.items()}
    for process in processes.values():
        cap_memory(process.pid)
    start = service_log.stat().st_size
    with timed(*(process.pid for process in processes.values())):
        yield services
    logged = service_log.read_bytes()[start:].decode(errors="replace")
    assert [name for name, process in processes.items() if process.poll() is not None] == [], logged[-2000:]
    assert "Traceback" not in logged, logged[-2000:]
