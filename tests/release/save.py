"""`python -m tests.release.save` adds what is newly promised to surface.txt. It refuses to drop or tighten anything."""

import argparse
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import django
from django.core.management import call_command

from tests.release import releases, surface


def save_surface():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    call_command("migrate", verbosity=0, skip_checks=True)
    from certification.tenancy import tenant
    from tests.support.cast import make_cast

    cast = make_cast()
    with tempfile.TemporaryDirectory() as folder, tenant(cast.lab):
        then, now = surface.saved(), surface.present(cast, Path(folder))
    if broken := surface.breaks(then, now):
        sys.exit("\n".join(["Nothing was saved, since these would break users' programs:", *broken]))
    now = surface.promised(then, now)
    surface.SAVED.write_text("".join(f"{line}\n" for line in sorted(now)), encoding="utf-8")
    print(f"{surface.SAVED.name} has {len(now)} lines, of which {len(now - then)} are new.")


def save_release():
    if (releases.FOLDER / releases.VERSION).exists():
        sys.exit(f"{releases.VERSION} is saved already. Raise the version in pyproject.toml first.")
    for name in (releases.VERSION, releases.VERSION + releases.UNFINISHED):
        subprocess.run([sys.executable, "-m", "tests.release.writing", name], env=releases.environment(), check=True)
        print(f"Saved {name}/.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", action="store_true", help="also save this version's installation and bundles")
    is_release = parser.parse_args().release
    logging.disable(logging.WARNING)  # No worker runs, so no task can be queued.
    save_surface()
    if is_release:
        save_release()
