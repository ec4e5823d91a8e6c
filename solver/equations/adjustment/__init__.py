"""Orbits and local parameters, adjusted to the observations for a given field."""
