"""The meter scheme: Route B modules by Taipower's interoperability test."""
