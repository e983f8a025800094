"""The steps that cases share. One that only sets a case up makes no check, and raises Blocked if it cannot be taken."""
