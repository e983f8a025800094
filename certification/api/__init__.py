"""The API's shared parts, and its routes for what every scheme has. An app lists its routers in `api.ROUTERS`."""

from certification.api import campaigns, catalogue, conversation, documents, lab, orders, records, steps

ROUTERS = [each.router for each in (catalogue, orders, steps, documents, conversation, campaigns, records, lab)]
