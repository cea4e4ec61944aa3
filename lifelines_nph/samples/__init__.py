"""Patients as arrays, and the risk table that every statistic reads."""
