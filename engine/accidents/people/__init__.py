"""Who is where in an accident, what they notice, which way they go, and who dies."""

__all__: list[str] = []
