"""Read a maintenance assessment: its experts, its hierarchy of factors and a workshop's judgements."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from ...core.arrays import Floats
from ...core.errors import InputError, located, refuse, suggest
from ...engine.faulttrees.tree import Event, FaultTree, Gate
from ...engine.maintenance import fuzzy
from ...engine.maintenance.leaks import Assessment, Influence
from ...engine.maintenance.priorities import expert_scores, expert_weights, priorities
from .document import Document, unique
from .schema.tree_keys import AssessedEvent, AssessmentFile, Factor, Judgement

_RELEASE = "<release>"
# Given weights are used as they are. In the source paper, the weights of one event sum to 0.98.
_WEIGHT_SUM_TOLERANCE = 0.025


def read_assessment(path: Path) -> tuple[Assessment, Document[AssessmentFile]]:
    document = Document(path, AssessmentFile)
    refuse(document.problems)
    file = document.content
    events = unique(file.events)
    gates = {tag: row.gate for tag, row in unique(file.gates).items()}
    gates[_RELEASE] = Gate("and", [file.initiating_event, *file.barriers])
    with located(path):
        tree = FaultTree(_RELEASE, gates, {tag: Event(event.probability) for tag, event in events.items()})
    workshop = _Workshop(file)
    influences = [one for event in file.events for one in workshop.influences(event, None, 1.0)]
    refuse(workshop.problems + list(workshop.unused()))
    return Assessment(file.operations_per_year, tree, influences), document


class _Workshop:
    def __init__(self, file: AssessmentFile) -> None:
        self.problems: list[str] = []
        scores = [
            expert_scores(e.position, e.education, e.service_years, e.age)
            for e in unique(file.experts).values()
        ]
        with located(f"{file.location}, index_comparisons"):
            weights = expert_weights(scores, file.index_comparisons).tolist() if scores else []
        self._experts = {
            expert.tag.casefold(): weight for expert, weight in zip(file.experts, weights, strict=True)
        }
        self._groups: dict[tuple[str, str], list[Factor]] = defaultdict(list)
        for factor in file.factors:
            self._groups[factor.event.casefold(), (factor.group or "").casefold()].append(factor)
        for event in file.events:
            unique([factor for factor in file.factors if factor.event.casefold() == event.tag.casefold()])
        self._judgements: dict[tuple[str, frozenset[str]], list[Judgement]] = defaultdict(list)
        for row in file.judgements:
            rows = self._judgements[_subject(row.event, row.factor, row.against)]
            if row.expert.casefold() not in self._experts:
                hint = suggest(row.expert, [expert.tag for expert in file.experts])
                self.problems.append(f"{row.location}: there is no expert '{row.expert}'. {hint}")
            elif any(other.expert.casefold() == row.expert.casefold() for other in rows):
                self.problems.append(f"{row.location}: {row.expert} has judged this already. Keep one.")
            rows.append(row)
        refuse(self.problems)

    def unused(self) -> Iterator[str]:
        for factor, *_ in self._groups.values():
            yield (
                f"{factor.location}: its event or its group does not exist. "
                f"Check '{factor.event}' and '{factor.group or ''}'."
            )
        for row, *_ in self._judgements.values():
            yield (
                f"{row.location}: this judges no factor, or one whose status or weight is given. "
                "Check the tags, or remove it."
            )

    def influences(self, event: AssessedEvent, group: str | None, weight: float) -> Iterator[Influence]:
        factors = self._groups.pop((event.tag.casefold(), (group or "").casefold()), [])
        if not factors:
            return
        if event.low is None or event.high is None:
            raise InputError(f"{event.location}: an event with factors needs its limits. Add low and high.")
        values = fuzzy.grade_values(event.low, event.probability, event.high)
        for factor, share in zip(factors, self._weights(factors), strict=True):
            if (event.tag.casefold(), factor.tag.casefold()) in self._groups:
                if factor.status is not None:
                    self.problems.append(f"{factor.location}: a group has no status of its own. Remove it.")
                yield from self.influences(event, factor.tag, weight * share)
            else:
                status = factor.status or self._status(factor, values)
                yield Influence(
                    event.tag, factor.tag, factor.name or factor.tag, weight * share, status, values[0]
                )

    def _aggregate(self, factor: Factor, against: Factor | None, grades: Floats | None) -> Floats:
        rows = self._judgements.pop(_subject(factor.event, factor.tag, against.tag if against else None), [])
        low, high = (1 / 9, 9.0) if grades is None else (grades[0], grades[-1])
        judged, weights = [], []
        for row in rows:
            if (meaning := row.meaning) is None:
                continue
            if isinstance(meaning, int):
                assert grades is not None
                shape = fuzzy.grade_trapezoid(grades, meaning)
            else:
                shape = fuzzy.trapezoid(meaning)
            if shape[0] < 0.98 * low or shape[-1] > 1.02 * high:
                raise InputError(
                    f"{row.location}: '{row.value}' is off the scale, which runs from {low:.3g} to "
                    f"{high:.3g}."
                )
            shape = shape.clip(low, high)
            judged.append(shape if row.factor.casefold() == factor.tag.casefold() else 1 / shape[::-1])
            weights.append(self._experts[row.expert.casefold()])
        if not judged:
            what = (
                f"against '{against.tag}'. Add a judgement, or give every weight"
                if against
                else "for status. Add a judgement, or give status"
            )
            raise InputError(f"{factor.location}: under {factor.event}, nobody has judged it {what}.")
        return fuzzy.aggregate(judged, weights)

    def _status(self, factor: Factor, grades: Floats) -> float:
        return fuzzy.crisp_status(self._aggregate(factor, None, grades), grades)

    def _weights(self, factors: list[Factor]) -> list[float]:
        given = [factor.weight for factor in factors if factor.weight is not None]
        if given:
            if len(given) < len(factors) or abs(sum(given) - 1) > _WEIGHT_SUM_TOLERANCE:
                raise InputError(
                    f"{factors[0].location}: give all factors of a group a weight, summing to 1, or none."
                )
            return given
        upper = [
            fuzzy.crisp_comparison(self._aggregate(one, other, None))
            for one, other in combinations(factors, 2)
        ]
        with located(f"{factors[0].location}, under {factors[0].event}"):
            return [float(weight) for weight in priorities([factor.tag for factor in factors], upper).weights]


def _subject(event: str, factor: str, against: str | None) -> tuple[str, frozenset[str]]:
    return event.casefold(), frozenset({factor.casefold(), (against or "").casefold()})
