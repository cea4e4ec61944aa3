"""The version, apart from the package's top so that any layer may read it."""

__version__ = "0.4.0"
