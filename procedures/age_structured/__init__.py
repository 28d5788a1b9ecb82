"""The manager's own age-structured model: its assumed biology, its fit to the data, and its forecast."""
