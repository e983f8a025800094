"""Starts an installation's services, keeps them running and stops them."""
