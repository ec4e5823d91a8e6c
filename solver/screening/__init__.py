"""The rules by which data are left out: one module each, from plain arrays to findings."""
