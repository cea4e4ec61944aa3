"""The software that a report was made with."""

from functools import cache
from importlib import metadata
from platform import python_version

from ..utils.version import __version__

_version_of = cache(metadata.version)  # which searches the disk


def software_versions() -> dict[str, str]:
    """Our version, Python's, and those of the libraries that compute."""
    libraries = {name: _version_of(name) for name in ("lifelines", "numpy", "scipy", "pandas")}
    return {"lifelines-nph": __version__, "Python": python_version()} | libraries
