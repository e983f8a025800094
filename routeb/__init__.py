"""The meter scheme: Route B modules by Taipower's interoperability test.

numpy and openpyxl are slow to load, and most processes never need them. So pages, tasks and the scheme import what
parses or scores inside the functions that use it.
"""
