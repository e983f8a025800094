import pytest

from tests.portal.journeys.installation import Clock


@pytest.fixture(scope="module")
def server_clock(tmp_path_factory):
    """Ask for it before `services`. Those then follow this clock, and can serve the routes' world."""
    clock = Clock(tmp_path_factory.mktemp("clock") / "offset")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {**clock.as_environment(), "JOURNEY_PLUGS": "1"}.items():
            patch.setenv(name, value)
        yield clock
