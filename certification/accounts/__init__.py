"""Signing in, and the membership that a session then acts for."""
