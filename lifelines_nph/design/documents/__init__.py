"""The tables and text that a protocol states."""
