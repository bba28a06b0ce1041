"""Correlations as pure functions of scalars or arrays, in SI units."""

__all__: list[str] = []
