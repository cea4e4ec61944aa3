"""Many features, and the best cut of a measurement."""
