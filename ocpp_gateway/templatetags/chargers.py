from django import template

from ocpp_gateway.live.lines import printable

register = template.Library()
register.filter(printable)
