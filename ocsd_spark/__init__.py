"""Plan charging stations and points from taxi GPS traces."""

__version__ = "0.1.0"
