import pytest

from tests.ocpp_gateway.transport.bench import Sample
from tests.support.waiting import eventually


@pytest.fixture(scope="module", autouse=True)
def _gateway_environment(request):
    """A module's `ENVIRONMENT` reaches the services that it starts."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in getattr(request.module, "ENVIRONMENT", {}).items():
            patch.setenv(name, value)
        yield


@pytest.fixture
def sample_of(request, cast):
    samples = []

    def make(purpose="official", order=None, vendor=None):
        order = order or cast.submitted("pea-volta", {"phases": 3, "connectors": 1}, vendor=vendor)
        samples.append(Sample(cast, order, purpose))
        return samples[-1]

    yield make
    for sample in samples:
        sample.close()
        if "services" in request.fixturenames:  # The gateway must have written its last before the tables are emptied.
            eventually(lambda sample=sample: not sample.is_connected())


@pytest.fixture
def sample(sample_of):
    return sample_of()
