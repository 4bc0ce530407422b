"""A soft controller, historian and compliance recorder for rotary-kiln incinerators."""

__version__ = "0.1.0"
