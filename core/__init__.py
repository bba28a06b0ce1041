"""What every package uses: errors, array types, the kernel decorator, the cache and random numbers."""

__all__: list[str] = []
