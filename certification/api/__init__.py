"""The API's shared parts, and its routes for what every scheme has. An app lists its routers in `api.ROUTERS`."""

from certification.api import campaigns, catalogue, conversation, documents, orders, steps

ROUTERS = [catalogue.router, orders.router, steps.router, documents.router, conversation.router, campaigns.router]
