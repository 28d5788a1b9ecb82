"""Study and model files as TOML: finding, merging, expanding and validating them."""
