"""The configuration: its schema, and its TOML files."""
