"""Step 1, `screen`: the 5 s grid, the rules, and the arcs."""
