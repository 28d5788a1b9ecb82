"""`mse tune`: finds the parameter values at which a procedure meets a goal."""
