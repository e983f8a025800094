"""Every state change of review, signing, keys and the auditor's desk."""
