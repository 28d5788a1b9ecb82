"""`mse fit`."""
