"""The meter scheme's commands."""
