"""Steps 3 and 4: `form_normals` and `solve_normals`, and the combination of normals."""
