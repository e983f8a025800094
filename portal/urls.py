from django.urls import include, path

from portal import views

handler400 = "certification.pages.limits.bad_request"

urlpatterns = [
    path("", views.home, name="home"),
    path("api/", views.api_reference, name="api_reference"),
    path("api/v1/", include("portal.api")),
    path("accounts/", include("allauth.urls")),
    path("", include("certification.urls")),
    path("", include("certification.inbox.urls")),
    path("", include("certification.operations.urls")),
    path("", include("certification.records.urls")),
    path("", include("ocpp_gateway.urls")),
    path("", include("routeb.urls")),
]
