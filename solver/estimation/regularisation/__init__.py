"""A field under a prior: surface loads whose strength is learned from the normals."""
