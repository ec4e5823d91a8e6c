"""Monthly grids of water, from anyone: mascon products, land models and our own."""
