"""Every state change, as one named function that views, API routes and tasks call."""
