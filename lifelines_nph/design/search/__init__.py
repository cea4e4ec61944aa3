"""Finding the patients, events, follow-up or effect that give a target power."""
