"""What a centre publishes beside its months: degree 1, a mean field, an ensemble, a record."""
