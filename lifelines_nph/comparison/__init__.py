"""Several analyses of one trial, and their report."""
