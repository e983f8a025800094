import pytest

from tests.support.records import counted, sign


@pytest.fixture
def record(cast):
    """A pass at the second attempt."""
    return sign(cast, counted(cast, 2, 3))
