"""What a survey or a sample would show."""
