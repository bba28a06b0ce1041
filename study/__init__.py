"""Studies and their results: the Python front door."""

from ..core.errors import InputError
from ..core.warning import StudyWarning
from .api import Study, load_study
from .draft.drafting import draft_study
from .examples import init_study
from .execution.workers import Execution
from .fault_trees import fault_tree
from .storage.results import Results, read_results
from .tables.comparison import compare

__all__ = [
    "Execution",
    "InputError",
    "Results",
    "Study",
    "StudyWarning",
    "compare",
    "draft_study",
    "fault_tree",
    "init_study",
    "load_study",
    "read_results",
]
