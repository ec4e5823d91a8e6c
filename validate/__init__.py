"""From a gravity field to the metrics that judge it."""
