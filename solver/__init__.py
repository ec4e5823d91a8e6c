"""From Level-1B datasets to a gravity field.

The names here are the public interface, with those that `solver.forces`, `solver.frames`,
`solver.gps` and `solver.simulation` list. All other modules may change.
"""

import lazy_loader

# The names are in __init__.pyi. The command lives in this package, so nothing heavy may load
# before it is asked for.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
