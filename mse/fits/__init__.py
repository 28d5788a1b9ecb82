"""`mse fit`, and the cached fits that studies use."""
