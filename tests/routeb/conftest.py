import logging

import pytest
import time_machine

from tests.routeb.portal.lab import Lab, at


@pytest.fixture
def clock():
    with time_machine.travel(at(-7, "10:00").timestamp(), tick=False) as traveller:
        yield traveller


@pytest.fixture
def lab(clock, cast, settings, caplog):
    """A week before the first Monday. A task that fails only logs it, so that fails the test here."""
    settings.SESSION_COOKIE_AGE = 2 * 365 * 24 * 3600
    yield Lab(cast, clock)
    assert [
        record.exc_text or record.message for record in caplog.get_records("call") if record.levelno >= logging.ERROR
    ] == []


@pytest.fixture
def week(lab):
    """The only week of a rotation with two meters, fitted an hour before its window opens."""
    lab.set_up_bench(brands="A")
    lab.inbox_is_up()
    return lab.fit(lab.scheduled()[0])
