"""The Mesa model: people, their decisions, locomotion and manning matrices."""

from .decisions import WAIT, Way
from .model import MusterModel
from .person import Person

__all__ = ["WAIT", "MusterModel", "Person", "Way"]
