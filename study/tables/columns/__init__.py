"""Every column of the result tables, with its name, label and unit. `catalogue.py` gathers them."""

__all__: list[str] = []
