"""Independent references that the benchmarks and the tests share."""
