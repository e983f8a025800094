from django.urls import include, path

from ocpp_gateway.views import driver, live, logs, platforms, prompts, queue, revisions, run, runs, settings, setup

app_name = "chargers"

CHARGER_PAGES = [
    path("", live.live, name="live"),
    path("summary/", live.live_summary, name="summary"),
    path("log/", live.log, name="log"),
    path("entries/<int:position>/", live.entry, name="entry"),
    path("console/", live.console, name="console"),
    path("trace.jsonl", live.trace, name="trace"),
    path("connect/", setup.setup, name="connect"),
    path("connect/handshakes/", setup.handshakes, name="handshakes"),
]

urlpatterns = [
    path("orders/<uuid:order_id>/charger/<slug:purpose>/", include(CHARGER_PAGES)),
    path("settings/chargers/", settings.charger_settings, name="settings"),
    path("settings/runs/", queue.queue, name="queue"),
    path("settings/runs/<uuid:run_id>/cancel/", queue.cancel, name="queue_cancel"),
    path("settings/platforms/", platforms.platform_list, name="platforms"),
    path("settings/platforms/<uuid:platform_id>/", platforms.platform, name="platform"),
    path("settings/platforms/<uuid:platform_id>/trial/", platforms.trial, name="platform_trial"),
    path("settings/platforms/<uuid:platform_id>/delete/", platforms.delete, name="platform_delete"),
    path("orders/<uuid:order_id>/platform/", platforms.of_order, name="order_platform"),
    path("orders/<uuid:order_id>/platform/trial/", platforms.trial_of_order, name="order_platform_trial"),
    path("orders/<uuid:order_id>/platform/relay/", platforms.relay, name="relay"),
    path("settings/revisions/", revisions.revision_list, name="revisions"),
    path("settings/revisions/new/<slug:plan>/", revisions.new_revision, name="revision_new"),
    path("settings/revisions/<uuid:revision_id>/", revisions.revision, name="revision"),
    path("settings/revisions/<uuid:revision_id>/delete/", revisions.delete, name="revision_delete"),
    path("settings/revisions/<uuid:revision_id>.json", revisions.file, name="revision_file"),
    path("orders/<uuid:order_id>/revision/", revisions.of_order, name="order_revision"),
    path(
        "orders/<uuid:order_id>/revision/<uuid:revision_id>.json", revisions.file_of_order, name="order_revision_file"
    ),
    path("orders/<uuid:order_id>/runs/<slug:purpose>/", runs.runs_page, name="runs"),
    path("orders/<uuid:order_id>/comparison/", runs.compare, name="compare"),
    path("orders/<uuid:order_id>/address-flags/", runs.answer_flag, name="address_flag"),
    path("orders/<uuid:order_id>/driver/<slug:purpose>/", driver.driver_page, name="driver"),
    path("orders/runs/<uuid:run_id>/", run.run_page, name="run"),
    path("orders/runs/<uuid:run_id>/progress/", run.run_progress, name="run_progress"),
    path("orders/runs/<uuid:run_id>/cancel/", run.cancel, name="run_cancel"),
    path("orders/runs/<uuid:run_id>/report.pdf", run.report, name="run_report"),
    path("orders/runs/<uuid:run_id>/cases/<path:case>/", run.attempt_page, name="attempt"),
    path("orders/runs/<uuid:run_id>/answer/", prompts.answer, name="run_answer"),
    path("orders/runs/<uuid:run_id>/files/<int:position>/", prompts.attachment, name="attachment"),
    path("logs/", logs.check_log, name="check_log"),
]
