"""Puts schedules and adapters together. The public surface is the command line, the settings and the HTTP API."""

__all__ = ["__version__"]
__version__ = "0.3.0"
