"""The frames' edges in astropy's graph, and the one way in for other functions.

It may import ``pipeline`` and the layers below that.
"""

__all__: list[str] = []
