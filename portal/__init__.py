"""The Django project: settings, root URLs, home pages, the launcher and the demonstration."""
