"""Power by large-sample formulas, for a test or a plan."""
