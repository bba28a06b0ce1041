"""From triangles alone to a navmesh, in the stages of Recast: one module a stage."""

__all__: list[str] = []
