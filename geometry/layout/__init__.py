"""Drawing an installation without CAD."""

__all__: list[str] = []
