"""Plans of the decks. They need no OpenGL."""

__all__: list[str] = []
