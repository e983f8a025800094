from django.urls import reverse

from certification.models import WorkOrder


def review_path(order: WorkOrder) -> str:
    return reverse("records:review", args=[order.pk])
