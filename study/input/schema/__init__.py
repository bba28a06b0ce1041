"""What a study file may hold."""

__all__: list[str] = []
