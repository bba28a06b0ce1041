"""What follows the muster: the headcount, the order to abandon, and the boats."""

__all__: list[str] = []
