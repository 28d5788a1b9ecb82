"""The manager: turns observations into advice. Nothing here can see the true stock."""
