"""From checked input to the engine's objects, and nothing else."""

__all__: list[str] = []
