"""Many accidents: which are played, what is kept of each, and the yearly figures."""

__all__: list[str] = []
