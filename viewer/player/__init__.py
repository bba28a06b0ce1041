"""The live 3D player of the report."""

__all__: list[str] = []
