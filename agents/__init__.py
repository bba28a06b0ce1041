"""The Mesa model: people, their decisions, locomotion and manning matrices."""

__all__: list[str] = []
