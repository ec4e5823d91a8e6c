"""GRACE and GRACE-FO mission files as unit-aware datasets."""
