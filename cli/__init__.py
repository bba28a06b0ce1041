"""The command line: argument parsing and printing, nothing else."""

from .app import main

__all__ = ["main"]
