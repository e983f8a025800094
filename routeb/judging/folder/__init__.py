"""The week folder: all the evidence of one week, as plain files."""
