"""The software that a report was made with."""

from importlib import metadata
from platform import python_version

from ..utils.version import __version__


def software_versions() -> dict[str, str]:
    """Our version, Python's, and those of the libraries that compute."""
    libraries = {name: metadata.version(name) for name in ("lifelines", "numpy", "scipy", "pandas")}
    return {"lifelines-nph": __version__, "Python": python_version()} | libraries
