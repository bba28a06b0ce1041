"""Monte Carlo on the reference study, beside the same model called for one sample at a time."""

import numpy as np
from measure import peak_gb, reference, row, seconds
from musterline.engine.static.monte_carlo import Sampled
from musterline.study import load_study
from musterline.study.execution.user_code import USUAL_CLASS

with reference() as path:
    study = load_study(path)
    study.risk(samples=100)
    steps = study._steps
    work = steps.muster(1, 1, None, USUAL_CLASS, with_risk=False)
    sampled = Sampled(
        steps.process.uncertain_inputs(with_manning=True), steps.process.roles, work.runs, work.manning
    )

    def draw(count):
        return sampled.draw(count, "latin-hypercube", 1, sampled.names, None, lambda *_: None)

    points = np.random.default_rng(1).random((200, len(sampled.names), 1))
    loop_s = seconds(lambda: [sampled.evaluate(point, sampled.names) for point in points]) / len(points)
    beside = f"a scalar loop, from 200 samples: {loop_s * 100_000:.0f} s; the thesis: 5312 s"
    row("100,000 samples", f"{seconds(lambda: draw(100_000), 3):.2f} s", "1 s", beside)
    whole_s = seconds(lambda: study.risk(samples=100_000))
    row("The same with the musters, three more cases and Sobol indices", f"{whole_s:.1f} s")
    with peak_gb() as peak:
        million_s = seconds(lambda: draw(1_000_000))
    row("A million samples", f"{million_s:.1f} s, {peak[0]:.2f} GB", "10 s, 1 GB")
