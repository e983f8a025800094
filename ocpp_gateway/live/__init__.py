"""What the live page shows of a journal."""
