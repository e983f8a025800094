"""The evidence bundle, signatures, and checking both offline. Nothing here needs Django."""
