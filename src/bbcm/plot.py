"""A released module name with no contents. Plots come from ``result.plot()``."""

__all__: list[str] = []
