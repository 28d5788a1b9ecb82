"""`mse dbsra` and `mse dcac`: from a catch file to a catch limit. The equations are in `procedures`."""
