"""What every scheme shares: organisations, work orders, campaigns, results, the audit trail and records."""
