"""`mse reference-points`: yield and risk against F, in the manner of ICES's EqSim."""
