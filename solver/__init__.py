"""From Level-1B datasets to a gravity field."""
