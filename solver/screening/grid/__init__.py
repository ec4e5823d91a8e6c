"""Each product's records on the 5 s grid, with the cause of each epoch that lacks a value."""
