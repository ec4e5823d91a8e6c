"""Finding the days of Level-1B data, and reading their records."""
