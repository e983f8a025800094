from importlib import import_module

from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        # Here rather than in the package's __init__, which the offline commands import too.
        import_module("portal.celery")
