"""Level-1B datasets, screened and brought onto the time grid of a day."""
