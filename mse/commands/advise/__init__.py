"""`mse advise`: applies a procedure to real data, through the manager that was tested in the closed loop."""
