"""The Cox model: a batched solver, and the same model handed to lifelines."""
