"""What each release has left here, in a folder named for its version. Nothing in such a folder is ever changed."""

import io
import json
import lzma
import os
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import time_machine

from tests.support.outside import CHECKOUT

FOLDER = Path(__file__).parent
VERSION = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
UNFINISHED = "-unfinished"  # Ends the name of a release's second folder, which has only an installation and its facts.
RELEASES = sorted(path for path in FOLDER.iterdir() if path.name[0].isdigit() and not path.name.endswith(UNFINISHED))

INSTALLATION = "installation.tar.xz"  # The home: database, files and throwaway keys.
BACKUP = "backup.zip"  # Of the same installation.
FACTS = "facts.json"  # What its users know: passwords, tokens and the secrets that they typed into devices.
REPLIES = "replies.json.xz"  # What the API answered them.
CERTIFICATES = "labs.pem"  # Beside it is a bundle of each plan, as PLAN.zip.

_OF_AN_INSTALLATION = ("GRIDCERT_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL")


def facts_of(release):
    return json.loads((release / FACTS).read_text(encoding="utf-8"))


def replies_of(release):
    return json.loads(lzma.decompress((release / REPLIES).read_bytes()))


def years_later(facts, years=6):
    """Stops the tests from depending on today's date. After six years every key, link and session has expired."""
    return time_machine.travel((datetime.fromisoformat(facts["made_at"]) + timedelta(days=366 * years)).timestamp())


def environment(**variables):
    """For the real settings on embedded engines. Tasks are called by hand, so it is no news that none is queued."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_OF_AN_INSTALLATION)}
    return {**kept, "DJANGO_SETTINGS_MODULE": "portal.settings", "GRIDCERT_LOG_LEVEL": "ERROR", **variables}


def opened(release, source, home):
    """What today's code, in a process of its own, finds in a release's `INSTALLATION` or `BACKUP`."""
    command = [sys.executable, "-m", "tests.release.opening", release, source]
    result = subprocess.run(
        command, cwd=CHECKOUT, env=environment(GRIDCERT_HOME=str(home)), capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, ""), result.stderr
    return json.loads(result.stdout)


def unpack(release, home):
    for name, content in _members((release / INSTALLATION).read_bytes()):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(content)


def vault_key_of(release):
    return dict(_members((release / INSTALLATION).read_bytes()))["secrets/vault_key"].decode().strip()


def files_holding(release, *words):
    """The files of a release that hold one of these, at any depth of packing."""

    def search(name, content):
        members = _members(content)
        if not members and any(word.encode() in content for word in words):
            yield name
        for inner, each in members:
            yield from search(f"{name}/{inner}", each)

    return [name for path in release.iterdir() for name in search(path.name, path.read_bytes())]


def _members(content):
    if content.startswith(b"\xfd7zXZ"):
        return _members(plain := lzma.decompress(content)) or [("", plain)]
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return [(name, archive.read(name)) for name in archive.namelist()]
    if content[257:262] == b"ustar":
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            return [(member.name, archive.extractfile(member).read()) for member in archive]
    return []
