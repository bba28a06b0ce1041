"""The one category of warning that Musterline gives."""

import warnings


class StudyWarning(UserWarning):
    """Something that a reviewer should know. Those about results are in `summary["warnings"]` too."""


def warn(text: str) -> None:
    warnings.warn(text, StudyWarning, stacklevel=4)
