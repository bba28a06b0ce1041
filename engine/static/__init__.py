"""The static risk model: a share of whoever is in the leak's area dies."""

__all__: list[str] = []
