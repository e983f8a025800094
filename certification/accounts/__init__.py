"""Signing in, and help for someone who is locked out."""
