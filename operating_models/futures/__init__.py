"""A block of replicates, through its history and its projection."""
