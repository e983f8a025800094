"""The pages of Route B."""
