"""Studies and their results: the Python front door."""

from ..geometry.errors import InputError
from .comparison import compare
from .examples import init_study
from .results import Results, read_results
from .study import Study, load_study
from .trees import fault_tree
from .warning import StudyWarning
from .workers import Execution

__all__ = [
    "Execution",
    "InputError",
    "Results",
    "Study",
    "StudyWarning",
    "compare",
    "fault_tree",
    "init_study",
    "load_study",
    "read_results",
]
