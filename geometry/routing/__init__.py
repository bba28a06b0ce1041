"""Quickest routes over a navmesh, and the passages that they go through."""

__all__: list[str] = []
