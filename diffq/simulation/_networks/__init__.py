"""Multiclass networks, event by event."""
