"""Review, signing, reports, evidence bundles and the auditor's desk."""
