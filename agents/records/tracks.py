"""Everyone's position at every frame, from a model's log."""

import numpy as np

from ...core.arrays import Ints, Records


def frames_of(log: Records, last_frames: Ints) -> Records:
    """Return one row for each person and frame, up to their last frame.

    The log has no rows for a person who stands still, so those rows are filled in here.
    """
    first = np.diff(log["person"], prepend=-1) != 0
    samples = log.compress(first | (log["frame"] >= 0))
    stride = max(int(last_frames.max(initial=0)), int(samples["frame"].max(initial=0))) + 1
    keys = samples["person"].astype(np.int64) * stride + np.maximum(samples["frame"], 0)
    counts = last_frames + 1
    person = np.repeat(np.arange(len(counts)), counts)
    frame = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    order = np.argsort(keys, kind="stable")
    rows: Records = samples.take(
        order[np.searchsorted(keys[order], person * stride + frame, side="right") - 1]
    )
    rows["frame"] = frame
    return rows
