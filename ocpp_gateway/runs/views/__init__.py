"""The pages of runs, prompts and the driver."""
