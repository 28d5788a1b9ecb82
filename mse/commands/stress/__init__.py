"""`mse stress`: finds the regime shift at which each procedure fails."""
