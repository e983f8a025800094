"""The pages of review, records, keys and the public check."""
