"""What `solve` would find in a folder, and what it would cost, before any long work."""
