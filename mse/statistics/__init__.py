"""Performance statistics."""
