"""A campaign from its set-up to its standing: the schedule, each week's fitting, retests and rulings."""
