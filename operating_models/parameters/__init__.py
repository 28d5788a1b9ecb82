"""From settings and data to one year's values."""
