"""One module or folder for each verb of `mse`."""
