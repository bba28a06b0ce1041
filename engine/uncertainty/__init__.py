"""Distributions, sampling and sensitivity."""

__all__: list[str] = []
