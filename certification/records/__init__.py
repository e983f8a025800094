"""Review, signing, reports, evidence bundles and auditing."""
