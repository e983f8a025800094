from importlib import import_module
from pathlib import Path

from tests.limits.edges import ROWS, TRIED


def test_every_listed_limit_has_a_trial():
    for path in Path(__file__).parent.glob("test_*.py"):
        import_module(f"{__package__}.{path.stem}")
    assert sorted(name for name, _figure in ROWS) == sorted(TRIED)
