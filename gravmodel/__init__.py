"""What a gravity field is: coefficients, their conventions and their file formats."""
