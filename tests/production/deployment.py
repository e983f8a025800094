"""What docker-compose.yml describes, without Docker: its commands and variables, with loopback for its network."""

import json
import os
import re
import secrets
import subprocess
import sys
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import yaml

from portal.launcher.ports import free_addresses
from portal.launcher.supervisor import TETHER
from tests.support.command import GRIDCERT
from tests.support.engines import ObjectStore, PostgreSQL, Valkey
from tests.support.waiting import eventually

COMPOSE_FILE = Path(__file__).parents[2] / "docker-compose.yml"
PUBLIC_HOST = "lab.example.test"
_VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)}")


def compose_services(dotenv):
    """As Compose reads the file: `${A:-b}` has a default, and `${A:?b}` must be set."""

    def value(found):
        name, kind, default = found.groups()
        return dotenv[name] if kind == "?" else dotenv.get(name, default)

    return json.loads(_VARIABLE.sub(value, json.dumps(yaml.safe_load(COMPOSE_FILE.read_text())["services"])))


class Deployment(ExitStack):
    """Entering starts the three engines."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.processes, self.ports = folder, {}, free_addresses().ports
        self.engines = {"postgres:5432": PostgreSQL(), "redis:6379": Valkey(), "s3:9000": ObjectStore()}
        names = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "S3_PASSWORD")
        self.secrets = {name: engine.password for name, engine in zip(names, self.engines.values(), strict=True)}
        self.secrets["GRIDCERT_METRICS_TOKEN"] = secrets.token_hex(12)
        public = {"GRIDCERT_PUBLIC_URL": f"https://{PUBLIC_HOST}", "GRIDCERT_FTP_PUBLIC_ADDRESS": "127.0.0.1"}
        services = compose_services({**self.secrets, **public, "GRIDCERT_LOG_LEVEL": "DEBUG"})
        self.services = {name: service for name, service in services.items() if "build" in service}

    def __enter__(self):
        self.folder.mkdir()
        with ExitStack() as engines:
            for engine in self.engines.values():
                engines.enter_context(engine)
            self.push(engines.pop_all())
        self.callback(self._kill)
        return self

    def run(self, service, *command):
        """As `docker compose run SERVICE COMMAND…`."""
        options = {"env": self._environment(service), "capture_output": True, "text": True, "timeout": 240}
        return subprocess.run(self._program(command or self.services[service]["command"]), **options)

    def up(self):
        prepared = self.run("prepare")
        assert prepared.returncode == 0, prepared.stderr
        tether = [sys.executable, "-I", "-S", TETHER, str(os.getpid())]
        for name in self.services.keys() - {"prepare"}:
            with (self.folder / f"{name}.log").open("w") as log:
                command = [*tether, *self._program(self.services[name]["command"])]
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
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
            return response.read()

    def _environment(self, service):
        stated = json.dumps(self.services[service]["environment"])
        places = {"/data": self.folder / "home", "/tmp/ready": self.folder / f"{service}.ready", "0.0.0.0": "127.0.0.1"}
        places |= {name: f"127.0.0.1:{engine.port}" for name, engine in self.engines.items()}
        stated = re.sub("|".join(map(re.escape, places)), lambda found: str(places[found[0]]), stated)
        ports = {f"GRIDCERT_{name.upper()}_PORT": str(port) for name, port in self.ports.items()}
        return {"PATH": os.environ["PATH"], **json.loads(stated), **ports}

    def _program(self, command):
        assert command[0] == "gridcert"
        return [*GRIDCERT, *map(str, command[1:])]

    def _kill(self):
        for process in self.processes.values():
            process.kill()
            process.wait()
