from itertools import count

import pytest

from tests.certification.verify.bundles import JUDGE

_NUMBERS = count()


@pytest.fixture
def later(tmp_path, monkeypatch):
    """The judges of a later Gridcert, whose answer is this expression of the present one's, `found`."""

    def install(expression):
        (package := tmp_path / f"later_{next(_NUMBERS)}").mkdir()
        wrapper = f"""
from dataclasses import replace

def later(*arguments):
    found = replace(judge(*arguments), plan_version="2")
    return {expression}
"""
        (package / "__init__.py").write_bytes(JUDGE.files["tests/support/plug_judge.py"] + wrapper.encode())
        monkeypatch.syspath_prepend(tmp_path)
        return {"plugs": f"{package.name}.later"}

    return install
