"""How often sections leak, and how often leaks ignite."""

__all__: list[str] = []
