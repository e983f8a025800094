"""Running a plan's cases on a charger in the portal, and what becomes of the results."""
