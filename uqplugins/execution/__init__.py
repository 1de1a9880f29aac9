"""Run simulators: executors, journals, and the loop that proposes, runs and updates."""
