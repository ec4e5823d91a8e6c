"""What all steps share: a day's data and arcs, what screening finds, and the datasets' tables."""
