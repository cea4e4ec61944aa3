"""Group-sequential plans, and the joint distribution of their looks."""
