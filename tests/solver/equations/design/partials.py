import numpy as np

from solver.equations.design.gravity import order_groups


def columns_of(partials, numbering, orders):
    """One satellite's partials (column, row) by the unknowns of some orders."""
    found = np.full((len(numbering), len(partials.sorted_row)), np.nan)
    wanted = numbering.columns(orders)
    for group in order_groups(numbering):
        if np.isin(group.columns, wanted).any():
            found[group.columns] = group.gather([partials.table(group)], [partials.sorted_row])
    return found[wanted]
