"""From a user's table to a checked study."""
