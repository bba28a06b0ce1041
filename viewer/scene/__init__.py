"""Results as a 3D scene, for windows, pictures, films and ParaView."""

__all__: list[str] = []
