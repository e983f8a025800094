"""Recordings and samples that we may not redistribute. They lie beside the checkout, where a machine has them."""

from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


def outside_sample(name):
    path = CHECKOUT.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip(f"the outside sample {name} is not beside the checkout")
    return path
