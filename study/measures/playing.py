"""Play a study and its measures with shared luck. Only one measure's own model is held at a time."""

import gc
from dataclasses import replace

from ...core.progress import Progress
from ...engine.accidents.rescue.safety_functions import SafetyFunctions
from ...engine.accidents.sampling.paired import Together
from ...engine.accidents.sampling.sampler import Sampler
from ...engine.accidents.sampling.statistics import Sample
from ..execution.workers import batches
from ..steps import Command, Steps
from .variants import Variant
from .worth import Figures, add_measures, figures_of

# The base's batches are those of `simulate`, so that its sums are the same to the last digit.
_BASE_BATCH, _BATCH = 100, 25


def play_measures(
    steps: Steps, work: Command, variants: list[Variant], releases: int, progress: Progress
) -> None:
    """Add the results of `simulate`, and the tables of the measures."""
    work.options |= {"releases": releases, "target_error": None}
    recorder, watched = steps.accidents.recorder(work.seed, work.person_class.type)
    known, own_area = set(steps.accidents.warnings), steps.file.criteria.escape_counts_own_area
    replayed = [one for one in variants if one.changes and one.only_at_stations]
    notes = {one.measure.tag: list(one.warnings) for one in variants}
    others = []
    for variant in replayed:
        simulator, warnings = steps.accidents.with_stations(variant.inputs.study)
        notes[variant.measure.tag] += warnings
        functions = SafetyFunctions(simulator, recorder.places)
        others.append(replace(recorder, simulator=simulator, functions=functions))
    digests = " ".join(one.inputs.digest for one in replayed)
    with steps.workers(work, Together(recorder, others), f"accidents with {digests}") as workers:
        done = workers.run(batches(releases + 1, _BASE_BATCH, 1), progress("Accidents"))
    sample, *samples = (
        Sample.join([Together.part(batch, k) for batch in done]) for k in range(1 + len(others))
    )
    steps.add_accidents(work, recorder, watched, sample)
    base = figures_of(steps.file, recorder.simulator, sample, own_area=own_area)
    figures = {
        variant.measure.tag: figures_of(variant.inputs.study, other.simulator, own, own_area=own_area)
        for variant, other, own in zip(replayed, others, samples, strict=True)
    }
    del workers, done, samples
    for variant in variants:
        if not variant.only_at_stations:
            tag = variant.measure.tag
            figures[tag] = _in_full(steps, work, variant, recorder.sampler, releases, notes[tag], progress)
            gc.collect()
    add_measures(
        work.results,
        steps.file.cost_benefit,
        base,
        [(one, figures.get(one.measure.tag, base)) for one in variants],
    )
    known |= {*work.results.summary["warnings"], *steps.model_warnings()}
    known = set(map(_without_place, known))
    work.results.summary["warnings"] += [
        f"Measure {tag}: {text}"
        for tag, own in notes.items()
        for text in own
        if _without_place(text) not in known
    ]


def _without_place(warning: str) -> str:
    """A measure reaches the base's files by other paths, so its warnings start differently."""
    place, _, text = warning.partition(": ")
    return f"{place.rpartition(', ')[2].partition(')')[0]}: {text}"


def _in_full(
    base: Steps,
    work: Command,
    variant: Variant,
    sampler: Sampler,
    releases: int,
    notes: list[str],
    progress: Progress,
) -> Figures:
    steps = Steps(variant.inputs, progress, base.installation.structure if variant.same_model else None)
    recorder, _ = steps.accidents.recorder(work.seed, work.person_class.type)
    notes += [*steps.model_warnings(), *steps.accidents.warnings]
    if following := recorder.sampler.following(sampler):
        recorder = replace(recorder, sampler=following)
    else:
        notes.append(
            "it has leaks that the study does not sample, so its accidents are other leaks. Less luck is "
            "shared, and its interval is wider."
        )
    with base.workers(work, recorder, f"measure {variant.measure.tag} {variant.inputs.digest}") as workers:
        done = workers.run(batches(releases + 1, _BATCH, 1), progress(f"Measure {variant.measure.tag}"))
    own_area = base.file.criteria.escape_counts_own_area
    return figures_of(
        steps.file,
        recorder.simulator,
        Sample.join(done),
        own_area=own_area,
        shares_leaks=following is not None,
    )
