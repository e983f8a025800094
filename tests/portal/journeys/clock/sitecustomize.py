"""Python runs this in each process of a journey's installation. It sets the lab's clock by the offset in a file."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.utils import timezone

_OFFSET = Path(os.environ["JOURNEY_CLOCK"])

timezone.now = lambda: datetime.now(UTC) + timedelta(seconds=float(_OFFSET.read_text()))
