from django import template

from ocpp_gateway.live.lines import printable
from ocpp_gateway.live.story import cited_by

register = template.Library()
register.filter(printable)
register.filter("cited", cited_by)
