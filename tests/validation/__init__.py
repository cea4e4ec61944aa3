"""The papers' simulation studies, run again."""
