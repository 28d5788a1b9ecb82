"""The closed loop, where the true stock and the manager meet."""
