"""What is kept of a muster: the log, the tracks, the times and the manning matrix."""

__all__: list[str] = []
