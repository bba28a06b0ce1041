"""The findings in plain sentences, for the report and the terminal."""

__all__: list[str] = []
