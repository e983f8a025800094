from django import template

from ocpp_gateway.live.lines import printable
from ocpp_gateway.live.story import cited_by
from ocpp_gateway.plans.advice import advice_for

register = template.Library()
register.filter(printable)
register.filter("cited", cited_by)
register.simple_tag(advice_for)
