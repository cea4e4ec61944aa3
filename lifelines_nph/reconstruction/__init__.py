"""Rebuilding patient-level data from a published curve."""
