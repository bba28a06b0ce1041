"""Exact, time-dependent fault trees."""

__all__: list[str] = []
