"""From a model alone to a first study."""

__all__: list[str] = []
