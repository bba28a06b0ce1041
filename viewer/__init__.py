"""Pictures, playback and the report."""

from .report.page import write_report
from .window.viewing import NoGraphicsError, view

__all__ = ["NoGraphicsError", "view", "write_report"]
