"""Upgrades a release's installation, or restores its backup, in GRIDCERT_HOME, and prints what is found there."""

import io
import json
import os
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import django
from django.core.management import call_command

from tests.release import releases

SIGNING_IN = ("manager", "vendor")


def restore(release, recovery_key):
    """A backup of 0.1.0 has no recovery key."""
    with tempfile.NamedTemporaryFile("w") as file:
        print(recovery_key, file=file, flush=True)
        call_command("restore", release / releases.BACKUP, *(["--recovery-key", file.name] if recovery_key else []))


def main(release, source):
    facts, is_backup = releases.facts_of(release), source == releases.BACKUP
    if is_backup:
        # The keys are read at the start, so a real restore is followed by a new process.
        os.environ["GRIDCERT_VAULT_KEY"] = releases.vault_key_of(release)
    else:
        releases.unpack(release, Path(os.environ["GRIDCERT_HOME"]))
    django.setup()
    from tests.release import looking

    with releases.years_later(facts):
        with redirect_stdout(io.StringIO()):
            restore(release, facts["secrets"].get("recovery_key")) if is_backup else call_command("prepare")
        found = {
            "replies": {name: looking.replies(person) for name, person in facts["people"].items()},
            "secrets": looking.secrets(),
            "faults": list(looking.faults_in_storage()),
            "removable": looking.removable_files(),
        }
        if not is_backup:
            found["trails"] = looking.audit_trails()
            found["pages"] = {
                name: looking.pages(facts["people"][name], facts["secrets"]["totp"]) for name in SIGNING_IN
            }
            found["links"] = [looking.public_status(path) for path in facts["links"]]
            found["rechecks"] = looking.judged_again()
            found["open_week"] = looking.finished(facts["open_week"])
    print(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
