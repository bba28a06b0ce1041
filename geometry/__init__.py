"""Meshes, the navmesh, zones, routes and lines of sight."""

__all__: list[str] = []
