"""The spreadsheets that staff bring, and those that they take away."""
