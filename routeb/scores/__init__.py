"""A week's scores in the portal: how workers keep them up to date, and how they are shown. `judging` has the rules."""
