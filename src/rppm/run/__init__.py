"""One run: its iterates, whether one is critical, when to stop, the history, and rounding."""
