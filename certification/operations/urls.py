from django.urls import path

from certification.operations import recovery_page, views

PROBES = {"healthz": views.health, "readyz": views.readiness, "metrics": views.metrics}

app_name = "operations"
urlpatterns = [
    *(path(address, view, name=view.__name__) for address, view in PROBES.items()),
    path("settings/status/", views.status, name="status"),
    path("settings/recovery-key/", recovery_page.recovery_key, name="recovery_key"),
]
