"""One queue under any order of service, event by event."""
