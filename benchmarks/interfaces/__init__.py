"""The parts of table.py. Each has `rows(scale)`."""
