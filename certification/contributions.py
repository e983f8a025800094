"""What apps offer to the shared parts without being imported by them. docs/extending.md lists the modules."""

from functools import cache
from importlib import import_module
from typing import Any

from django.apps import apps
from django.utils.module_loading import module_has_submodule


@cache
def from_apps(module: str, name: str) -> list[Any]:
    """`name` from each installed app of ours that defines it in `module`."""
    ours = [app for app in apps.get_app_configs() if not app.name.startswith(("django", "allauth"))]
    modules = [import_module(f"{app.name}.{module}") for app in ours if module_has_submodule(app.module, module)]
    return [getattr(found, name) for found in modules if hasattr(found, name)]
