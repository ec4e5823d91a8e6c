"""The design matrix: gravity partials, reduced rows, and the elimination of local parameters."""
