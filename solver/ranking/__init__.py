"""Judge given fields by the normal equations of some days."""
