"""The one failure that the harness reports without a traceback."""


class BenchError(Exception):
    """The run cannot give figures that deserve trust."""
