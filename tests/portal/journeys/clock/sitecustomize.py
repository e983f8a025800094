"""Python runs this in each process that a journey starts. It sets the lab's clock by the offset in a file."""

import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.utils import timezone

_OFFSET = Path(os.environ["JOURNEY_CLOCK"])

timezone.now = lambda: datetime.now(UTC) + timedelta(seconds=float(_OFFSET.read_text()))

if os.environ.get("JOURNEY_PLUGS"):  # The tests' own scheme, which the routes' world holds orders of.
    from portal import schemes

    sys.path.append(str(Path(__file__).parents[4]))
    schemes.SCHEMES["plugs"] = "tests.support.plugs.PLUGS"
    schemes.JUDGES["plugs"] = "tests.support.plug_judge.judge"
