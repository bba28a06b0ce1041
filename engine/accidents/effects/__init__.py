"""What a leak makes: gas, flames, heat, smoke and blast. Each adds itself to the accident's fields."""

__all__: list[str] = []
