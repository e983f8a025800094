from django.urls import path

from ocpp_gateway.runs.views import campaign, driver, prompts, run, settings

urlpatterns = [
    path("settings/chargers/", settings.charger_settings, name="settings"),
    path("orders/<uuid:order_id>/runs/<slug:purpose>/", campaign.runs_page, name="runs"),
    path("orders/<uuid:order_id>/address-flags/", campaign.answer_flag, name="address_flag"),
    path("orders/<uuid:order_id>/driver/<slug:purpose>/", driver.driver_page, name="driver"),
    path("orders/runs/<uuid:run_id>/", run.run_page, name="run"),
    path("orders/runs/<uuid:run_id>/progress/", run.run_progress, name="run_progress"),
    path("orders/runs/<uuid:run_id>/cancel/", run.cancel, name="run_cancel"),
    path("orders/runs/<uuid:run_id>/report.pdf", run.report, name="run_report"),
    path("orders/runs/<uuid:run_id>/cases/<str:case>/", run.attempt_page, name="attempt"),
    path("orders/runs/<uuid:run_id>/answer/", prompts.answer, name="run_answer"),
    path("orders/runs/<uuid:run_id>/files/<int:position>/", prompts.attachment, name="attachment"),
]
