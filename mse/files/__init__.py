"""Tables, text, users' code, CSV, netCDF and the output folder."""
