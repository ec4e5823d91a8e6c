"""One module for each file format of coefficients."""
