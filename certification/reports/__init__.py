"""What a report says, and its typesetting. Nothing here needs Django."""
