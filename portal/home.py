"""An installation's data folder, and the secrets that are made in it on first use."""

import hashlib
import os
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from certification.console import UnusableInput


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def from_environment(cls) -> "Home":
        return cls(Path(os.environ.get("GRIDCERT_HOME") or user_data_path("gridcert")).expanduser().resolve())

    @property
    def database(self) -> Path:
        return self.path / "gridcert.sqlite3"

    @property
    def valkey_socket(self) -> Path:
        # Outside the home, because a socket's path may have only about 100 bytes.
        digest = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:16]
        return Path(f"/tmp/gridcert-{os.getuid()}-{digest}/valkey.sock")

    def folder(self, name: str) -> Path:
        """A folder of the installation, made on first use and closed to other users."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            (self.path / name).mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise UnusableInput(f"cannot keep data in {self.path} (GRIDCERT_HOME): {error.strerror}") from error
        return self.path / name

    def secret(self, name: str) -> str:
        path = self.folder("secrets") / name
        if not path.exists():
            _create_once(path, secrets.token_urlsafe(48))
        return path.read_text().strip()


def _create_once(path: Path, content: str) -> None:
    """Several processes may start together: the first complete file wins, and nobody reads half of one."""
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(content)
        draft.flush()
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, path)
        except FileExistsError:
            return
