"""From a study's geometry and people to the site that they walk."""

__all__: list[str] = []
