"""The design matrix: gravity partials, reduced rows, and the elimination of local parameters.

Matrices are stored as (column, row). The terms of this package are:

- A *block* holds the rows of one series of observations, over six hours at most.
- A *band* is a basis of band-limited functions that spans a block's gravity columns.
- A block's *remainder* holds the rows in which the reduction leaves no gravity.
- A *degree group* is a run of degrees that share a band. Lower groups need fewer rows, so the
  gravity columns are *block-triangular*: each group is zero below a row of its own.
- A *modulation* is a function of time that multiplies coefficients, such as a tide's cosine.
"""
