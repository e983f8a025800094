"""The stored journal, as every process reads it and appends to it."""
