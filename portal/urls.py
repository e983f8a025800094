from django.urls import include, path

from portal import views

urlpatterns = [
    path("", views.home, name="home"),
    path("accounts/", include("allauth.urls")),
    path("", include("certification.urls")),
    path("", include("certification.inbox.urls")),
    path("", include("certification.records.urls")),
    path("", include("ocpp_gateway.urls")),
    path("", include("routeb.urls")),
]
