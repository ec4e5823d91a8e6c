"""The old place of `gravmodel.files.output`."""

from gravmodel.files.output import open_output, write_bytes

__all__ = ["open_output", "write_bytes"]
