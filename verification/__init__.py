"""The cases that `musterline verify` runs."""

__all__: list[str] = []
