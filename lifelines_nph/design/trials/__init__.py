"""A planned trial: its assumptions, and the data that they lead one to expect."""
