"""The pages of one charger."""

from django.urls import path

from ocpp_gateway.views import live, setup

urlpatterns = [
    path("", live.live, name="live"),
    path("summary/", live.live_summary, name="summary"),
    path("log/", live.log, name="log"),
    path("entries/<int:position>/", live.entry, name="entry"),
    path("console/", live.console, name="console"),
    path("trace.jsonl", live.trace, name="trace"),
    path("connect/", setup.setup, name="connect"),
    path("connect/attempts/", setup.attempts, name="attempts"),
]
