"""A throw-away installation: its data folder, its listeners, and nothing left afterwards."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from portal.addresses import EVERY_INTERFACE, Addresses, bracketed
from portal.home import Home
from portal.launcher.ports import free_addresses
from portal.launcher.services import claimed, forget_the_real_installation, point_django_at, running
from portal.ocpp_test.options import Options

_UNTRUSTED_PORT = "GRIDCERT_UNTRUSTED_PORT"
_NETWORK_VARIABLES = ("GRIDCERT_TLS_", "GRIDCERT_FTP_PASSIVE_PORTS", "GRIDCERT_FTP_PUBLIC_ADDRESS", _UNTRUSTED_PORT)


class Installation:
    def __init__(self, home: Home, addresses: Addresses, services: list[str]) -> None:
        self.home, self.addresses, self._services = home, addresses, services
        self._running = ExitStack()

    def start(self) -> None:
        self._running.enter_context(running(self.home, self.addresses, self._services))

    def stop(self) -> None:
        self._running.close()

    def publish_towards(self, peer: str) -> bool:
        """On every interface, our address is known only once the charger's is. True if that needed a restart.

        The wss certificate, and the URLs that the charger is given for wss and diagnostics, all name that address.
        """
        from django.conf import settings

        addresses = self.addresses
        if addresses.host not in EVERY_INTERFACE or addresses.stated_public_url:
            return False
        ours = _address_towards(peer)
        if ours == addresses.public_host:
            return False
        self.stop()
        self.addresses = _published_as(ours, addresses)
        for name, value in self.addresses.as_settings().items():
            setattr(settings, name, value)
        self.start()
        return True


@contextmanager
def temporary_installation(options: Options) -> Iterator[Installation]:
    """Sets Django up on it. The caller starts its services, once they have a charger to admit."""
    forget_the_real_installation(*_NETWORK_VARIABLES)
    if options.untrusted_port is not None:
        os.environ[_UNTRUSTED_PORT] = str(options.untrusted_port)
    addresses = free_addresses(options.host, **options.ports)  # type: ignore[arg-type]
    if options.public_host:
        addresses = _published_as(options.public_host, addresses)
    services = ["gateway", "ftp", "web"]
    with tempfile.TemporaryDirectory(prefix="gridcert-ocpp-test-") as folder:
        installation = Installation(Home(Path(folder).resolve()), addresses, services)
        with claimed(installation.home, addresses, services):
            _set_up_django(installation.home, addresses)
            try:
                yield installation
            finally:
                installation.stop()


def _set_up_django(home: Home, addresses: Addresses) -> None:
    """Makes the tables straight from the models, which is many times quicker than playing the migrations."""
    from django.apps import apps
    from django.conf import settings
    from django.core.management import call_command

    point_django_at(home, addresses)
    settings.MIGRATION_MODULES = {app.label: None for app in apps.get_app_configs()}
    call_command("migrate", run_syncdb=True, verbosity=0, skip_checks=True)


def _published_as(host: str, addresses: Addresses) -> Addresses:
    return replace(addresses, stated_public_url=f"http://{bracketed(host)}:{addresses.ports['web']}")


def _address_towards(peer: str) -> str:
    peer = peer.removeprefix("::ffff:")
    with socket.socket(socket.AF_INET6 if ":" in peer else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((peer, 9))  # This only consults the routing table: nothing is sent.
        return str(probe.getsockname()[0])
