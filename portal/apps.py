from importlib import import_module

from django.apps import AppConfig
from django.core.files.storage import storages


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        # Here rather than in the package's __init__, which the offline commands import too.
        import_module("portal.celery")
        # Before there are threads. In a first rush each would make its own, with an S3 client that takes a second.
        storages["default"]
