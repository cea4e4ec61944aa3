"""Printing, plots and reports."""
