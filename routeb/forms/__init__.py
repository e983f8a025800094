"""The forms of Route B."""
