"""Every state change of review, signing, keys and auditing."""
