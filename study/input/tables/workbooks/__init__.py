"""Read what each workbook format holds beside its values."""

__all__: list[str] = []
