"""Steps 2, 5 and 6: `linearise`, `fit_orbits` and `estimate_noise`. They work day by day."""
