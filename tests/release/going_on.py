"""Upgrades a release's unfinished installation in GRIDCERT_HOME, and takes the named campaigns to a signed record."""

import io
import json
import os
import sys
from contextlib import redirect_stdout
from datetime import datetime, timedelta
from pathlib import Path

import django
import time_machine
from django.core.management import call_command

from tests.release import releases


def main(folder, names):
    facts = releases.facts_of(folder)
    releases.unpack(folder, Path(os.environ["GRIDCERT_HOME"]))
    django.setup()
    from tests.release import finishing

    next_day = datetime.fromisoformat(facts["made_at"]) + timedelta(days=1)
    with time_machine.travel(next_day.timestamp()) as clock:
        with redirect_stdout(io.StringIO()):
            call_command("prepare")
        found = {name: finishing.finish(facts["campaigns"][name], clock, next_day) for name in names}
        print(json.dumps(found | {"rehearsal": finishing.rehearsed(facts["rehearsal"])}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
