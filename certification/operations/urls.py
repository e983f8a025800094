from django.urls import path

from certification.operations import views

app_name = "operations"
urlpatterns = [
    *(path(address, view, name=view.__name__) for address, view in views.PROBES.items()),
    path("settings/status/", views.status, name="status"),
    path("settings/recovery-key/", views.recovery_key, name="recovery_key"),
]
