"""Orbit integration and its variational equations, for a whole arc at a time."""
