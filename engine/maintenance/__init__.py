"""Leak frequencies of maintenance work, by the method of Zhen, Vinnem, Peng and Huang."""

__all__: list[str] = []
