"""The keys of a model file. Their descriptions make the reference page."""
