"""How long each step of abandonment takes."""

from ...agents.abandonment.procedure import Procedure
from ..input.schema.study_file import StudyFile


def procedure_of(study: StudyFile) -> Procedure:
    keys = study.evacuation
    return Procedure(
        keys.headcount_s,
        keys.longest_headcount_s,
        keys.decision_s,
        study.accidents.launch_s,
        keys.longest_wait_s,
    )
