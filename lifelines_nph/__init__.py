"""Compare two survival curves when hazards are not proportional."""

import lazy_loader

from .migrations.moved_modules import keep_old_names

# The names are listed in __init__.pyi and imported on first use, so that `lifelines-nph --help`
# need not wait for pandas and lifelines.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("__version__", "design", "weightings")]

keep_old_names()
