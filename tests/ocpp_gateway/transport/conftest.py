import pytest

from certification.models import WorkOrder
from tests.ocpp_gateway.transport.bench import Sample


@pytest.fixture
def sample_of(cast):
    samples = []

    def make(purpose="official", order=None, vendor=None):
        if order is None:
            order = cast.submitted(vendor=vendor)
            WorkOrder.objects.filter(pk=order.pk).update(plan="pea-volta")
            order.refresh_from_db()
        samples.append(Sample(cast, order, purpose))
        return samples[-1]

    yield make
    for sample in samples:
        sample.close()


@pytest.fixture
def sample(sample_of):
    return sample_of()
