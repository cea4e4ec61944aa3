"""A whole trial: its endpoints, its looks and its graph of hypotheses."""
