"""Runs: schedules, records, and the output folder."""
