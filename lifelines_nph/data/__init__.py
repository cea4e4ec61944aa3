"""Checked input, and the risk table that every statistic reads."""
