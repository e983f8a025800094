"""One archive of a whole installation, in a form that any of its engines can be filled from."""
