"""Writes one of this version's two folders. `python -m tests.release.save --release` runs it."""

import getpass
import io
import json
import lzma
import shutil
import socket
import sys
import tarfile
import tempfile
from pathlib import Path

from django.core.management import call_command
from django.db import connection
from django.test import override_settings

from portal.addresses import DEFAULT_PORTS, Addresses
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import set_up_django
from tests.release import releases
from tests.support.outside import CHECKOUT


def write_release(folder, scratch):
    """Run it in `releases.environment()`, before Django is set up."""
    home, addresses = Home(scratch / "home"), free_addresses()
    set_up_django(home, addresses)
    from certification.files import read_stored
    from tests.release import history, looking

    facts, records = history.live_through(home, addresses)
    (folder / releases.FACTS).write_text(json.dumps(facts, indent=1) + "\n")
    for record in records:
        (folder / f"{record.order.plan}.zip").write_bytes(read_stored(record.bundle_sha256))
    (folder / releases.CERTIFICATES).write_text("".join(dict.fromkeys(each.key.certificate for each in records)))
    call_command("backup", folder / releases.BACKUP, stdout=io.StringIO())
    _pack(home, folder / releases.INSTALLATION)

    with releases.years_later(facts), override_settings(**Addresses("127.0.0.1", DEFAULT_PORTS).as_settings()):
        replies = {name: looking.replies(person) for name, person in facts["people"].items()}
    (folder / releases.REPLIES).write_bytes(lzma.compress(json.dumps(replies).encode()))


def write_unfinished(folder, scratch):
    home, addresses = Home(scratch / "home"), free_addresses()
    set_up_django(home, addresses)
    from tests.release import unfinished

    (folder / releases.FACTS).write_text(json.dumps(unfinished.live_through(home, addresses), indent=1) + "\n")
    _pack(home, folder / releases.INSTALLATION)


def _require_anonymous(folder, scratch):
    of_this_machine = [str(scratch), str(CHECKOUT), sys.prefix, socket.gethostname(), f"/{getpass.getuser()}/"]
    if named := releases.files_holding(folder, *(word for word in of_this_machine if len(word) > 5)):
        sys.exit(f"These name this machine: {', '.join(named)}")


def _pack(home, target):
    """Without the owners and times of this machine."""
    connection.cursor().execute("VACUUM")  # Free pages still hold deleted rows.
    connection.close()
    paths = [home.database, *(path for name in ("files", "secrets", "tls") for path in (home.path / name).rglob("*"))]
    with tarfile.open(target, "w:xz") as archive:
        for path in sorted(filter(Path.is_file, paths)):
            member = tarfile.TarInfo(path.relative_to(home.path).as_posix())
            member.size, member.mode = path.stat().st_size, 0o600
            archive.addfile(member, io.BytesIO(path.read_bytes()))


if __name__ == "__main__":
    target = releases.FOLDER / sys.argv[1]
    with tempfile.TemporaryDirectory() as name:
        (draft := Path(name, "draft")).mkdir()
        (write_unfinished if target.name.endswith(releases.UNFINISHED) else write_release)(draft, Path(name))
        _require_anonymous(draft, Path(name))
        shutil.copytree(draft, target, copy_function=shutil.copyfile)
