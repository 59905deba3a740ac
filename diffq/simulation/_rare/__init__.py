"""Waits too rare to be seen by plain simulation, and exact draws of the wait."""
