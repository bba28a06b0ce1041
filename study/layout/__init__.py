"""Meshes from a readable layout file."""

__all__: list[str] = []
