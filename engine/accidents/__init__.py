"""Simulated accidents: gas, fire and people on one clock."""

__all__: list[str] = []
