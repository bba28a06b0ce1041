"""Pictures, playback and the report."""

from .report import write_report
from .viewing import NoGraphicsError, view

__all__ = ["NoGraphicsError", "view", "write_report"]
