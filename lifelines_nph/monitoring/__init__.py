"""The interim looks of a real trial."""
