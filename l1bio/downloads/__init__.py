"""Downloads from the archives that need no login. `gracefield fetch` is their interface."""
