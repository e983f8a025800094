from django.urls import URLPattern

app_name = "chargers"
urlpatterns: list[URLPattern] = []
