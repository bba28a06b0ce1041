"""Compiled kernels that move people between their decisions."""

__all__: list[str] = []
