"""The rules by which data are left out, one module each."""
