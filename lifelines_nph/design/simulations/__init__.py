"""Simulating trials, and analysing them in batches."""
