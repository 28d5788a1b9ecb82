"""A run's results as the objects of R's packages: `slick` for Slick, and `flr` for FLCore."""
