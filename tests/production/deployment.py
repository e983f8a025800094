"""What docker-compose.yml describes, without Docker: its commands and variables, with loopback for its network."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, suppress
from pathlib import Path

from portal.launcher.ports import free_addresses
from portal.launcher.services import SERVICES
from portal.launcher.supervisor import END_WITH_PARENT
from tests.support.command import GRIDCERT
from tests.support.engines import ObjectStore, PostgreSQL, Server, Valkey
from tests.support.waiting import eventually

COMPOSE_FILE = Path(__file__).parents[2] / "docker-compose.yml"
IN_CONTAINERS = [name for name in SERVICES if name != "worker-and-beat"]
PUBLIC_HOST = "gridcert.example.org"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def write_documented_dotenv(folder):
    """Runs the manual's own lines, and returns what they set."""
    manual = (COMPOSE_FILE.parent / "docs/production.md").read_text()
    subprocess.run(["sh", "-ec", re.search(r"```sh\n(umask.*?)\n\n", manual, re.DOTALL)[1]], cwd=folder, check=True)
    return dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())


def read_by_compose(folder, dotenv):
    """The file as Compose itself reads it, which needs no Docker engine."""
    shutil.copy(COMPOSE_FILE, folder)
    (folder / ".env").write_text("".join(f"{name}={value}\n" for name, value in dotenv.items()))
    command = ["docker-compose", "--profile", "tools", "config", "--format", "json"]
    read = subprocess.run(command, cwd=folder, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True)
    if read.returncode:
        raise ValueError(read.stderr)
    return json.loads(read.stdout.replace("$$", "$"))


class SeaweedFS(Server):
    """The file's own `s3` service, on free ports."""

    stop_signal = signal.SIGKILL
    url = ObjectStore.url

    def __init__(self, service):
        super().__init__(service["environment"]["AWS_SECRET_ACCESS_KEY"])
        self._words, self.variables = [*service["entrypoint"], *service["command"]], service["environment"]
        self._first_check = int(service["healthcheck"]["interval"].removesuffix("s"))

    def start(self):
        """Docker looks at its health only after the first interval."""
        checked_at = time.monotonic() + self._first_check
        super().start()
        time.sleep(max(0, checked_at - time.monotonic()))

    def command(self):
        words = [word.replace("/data", str(self.folder)).replace("0.0.0.0", "127.0.0.1") for word in self._words]
        free = {self.port}
        while len(free) < 8:
            free.update(free_addresses().ports.values())
        ports = [self.port, *(free - {self.port})]
        flags = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
        sockets = [f"-{part}.localSocket={self.folder}/{part}.sock" for part in ("s3", "filer")]
        return [*words, *sockets, *(f"-{flag}={port}" for flag, port in zip(flags, ports, strict=False))]

    def answers(self):
        with suppress(OSError), DIRECT.open(f"http://127.0.0.1:{self.port}/healthz", timeout=1):
            return True


class Deployment(ExitStack):
    """Entering starts the three engines."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes, self.ports = folder, {}, free_addresses().ports
        (folder / "backups").mkdir(parents=True)
        dotenv = write_documented_dotenv(folder)
        self.secrets = {name: value for name, value in dotenv.items() if name.endswith(("_PASSWORD", "_TOKEN"))}
        read = read_by_compose(
            folder, {**dotenv, "GRIDCERT_FTP_PUBLIC_ADDRESS": "127.0.0.1", "GRIDCERT_LOG_LEVEL": "DEBUG"}
        )
        self._host = read["networks"]["default"]["ipam"]["config"][0]["gateway"]
        self.services = {name: each for name, each in read["services"].items() if "build" in each}
        self.engines = {
            "postgres:5432": PostgreSQL(dotenv["POSTGRES_PASSWORD"]),
            "redis:6379": Valkey(dotenv["REDIS_PASSWORD"]),
            "s3:8333": SeaweedFS(read["services"]["s3"]),
        }

    def __enter__(self):
        with ExitStack() as engines:
            for engine in self.engines.values():
                engines.enter_context(engine)
            self.push(engines.pop_all())
        self.callback(self._kill)
        return self

    def run(self, service, *command):
        """As `docker compose run SERVICE COMMAND…`."""
        options = {"env": self._environment(service), "capture_output": True, "text": True, "timeout": 240}
        stated = self.services[service]
        on_host = {each["target"]: each["source"] for each in stated["volumes"] if each["type"] == "bind"}
        folder = on_host[stated["working_dir"]] if "working_dir" in stated else None
        return subprocess.run(self._program(command or stated["command"]), cwd=folder, **options)

    def up(self):
        prepared = self.run("prepare")
        assert prepared.returncode == 0, prepared.stderr
        wrapper = [sys.executable, "-I", "-S", END_WITH_PARENT, str(os.getpid())]
        for name in IN_CONTAINERS:
            with (self.folder / f"{name}.log").open("w") as log:
                command = [*wrapper, *self._program(self.services[name]["command"])]
                self.processes[name] = subprocess.Popen(command, env=self._environment(name), stdout=log, stderr=log)
        for name, process in self.processes.items():
            eventually(lambda: (self.folder / f"{name}.ready").exists() or process.poll() is not None, 180)  # noqa: B023
            assert self.is_healthy(name), self.logs()

    def is_healthy(self, service):
        return self.run(service, *self.services[service]["healthcheck"]["test"][1:]).returncode == 0

    def stop(self):
        """As `docker compose stop`. Returns the exit codes."""
        for process in self.processes.values():
            process.terminate()
        return {name: process.wait(120) for name, process in self.processes.items()}

    def logs(self):
        return "".join(path.read_text() for path in self.folder.glob("*.log"))

    def ask(self, path, token="", body=None):
        """As the reverse proxy passes a request on."""
        headers = {"Host": PUBLIC_HOST, "X-Forwarded-Proto": "https", "Authorization": f"Bearer {token}"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"http://127.0.0.1:{self.ports['web']}{path}", data, headers)
        with DIRECT.open(request, timeout=60) as response:
            return response.read()

    def _environment(self, service):
        stated = json.dumps(self.services[service]["environment"])
        places = {"/data": self.folder / "home", "/tmp/ready": self.folder / f"{service}.ready", "0.0.0.0": "127.0.0.1"}
        places[self._host] = "127.0.0.1"
        places |= {name: f"127.0.0.1:{engine.port}" for name, engine in self.engines.items()}
        stated = re.sub("|".join(map(re.escape, places)), lambda found: str(places[found[0]]), stated)
        ports = {f"GRIDCERT_{name.upper()}_PORT": str(port) for name, port in self.ports.items()}
        return {"PATH": os.environ["PATH"], "PYTHONPATH": str(COMPOSE_FILE.parent), **json.loads(stated), **ports}

    def _program(self, command):
        assert command[0] == "gridcert"
        return [*GRIDCERT, *map(str, command[1:])]

    def _kill(self):
        for process in self.processes.values():
            process.kill()
            process.wait()
