"""Kaplan-Meier curves, cumulative incidences, and what is read from them."""
