"""Every state change of Route B, as one named function that views and tasks call."""
