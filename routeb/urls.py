from django.urls import URLPattern

app_name = "routeb"
urlpatterns: list[URLPattern] = []
