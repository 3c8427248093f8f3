"""The release number, read by the build and recorded with every run."""

__version__ = "0.3.0"
