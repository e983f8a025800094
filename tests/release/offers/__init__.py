"""Each module derives one part of the promised surface, as lines."""
