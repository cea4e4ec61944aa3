"""Reading files, and rebuilding data from published curves."""
