"""Reading, scoring and planning Route B weeks, without Django."""
