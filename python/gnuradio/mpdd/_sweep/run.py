"""One sweep, from its checks to its files."""

import contextlib
import os
import re
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._base.errors import prefixed
from .._base.types import FileName, Keys, Progress
from . import cluster, fairness, schedule, trials
from . import folder as folders
from .experiment import Experiment
from .measures import OwnMeasure
from .options import StopRule
from .own_detectors import Detect
from .own_estimators import EstimateChannel
from .quantities import quantities_of
from .tally import Tally

SAVE_S = 1.0


def _once() -> Callable[[str], None]:
    """Warns once of each kind, whatever numbers the trials put into it."""
    said = set()

    def warn(message: str) -> None:
        if (kind := re.sub(r"-?[\d.]+", "", message)) not in said:
            said.add(kind)
            warnings.warn(message, stacklevel=2)

    return warn


@contextlib.contextmanager
def _passed_to(warn: Callable[[str], None]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for each in caught:
        if issubclass(each.category, UserWarning):
            warn(str(each.message))


def _rows(experiment: Experiment, tallies: list[Tally]) -> list[Keys]:
    quantities = quantities_of(experiment.measures)
    by_bit = any(point.packets.ebn0_db is not None for point in experiment.points)
    return [
        point.labels
        | ({"snr_db": point.keys.get("snr_db", float("nan"))} if by_bit else {})
        | tally.columns(quantities)
        | {"finished": int(tally.done(experiment.stop))}
        for point, tally in zip(experiment.points, tallies, strict=True)
    ]


def _share_done(tally: Tally, stop: StopRule) -> float:
    by_errors = tally.errors(stop) / stop.errors if stop.errors else 1
    return min(1, max(min(tally.trials / stop.trials, by_errors), tally.trials / stop.max_trials))


def sweep(
    experiment: FileName | Mapping[str, Any],
    folder: FileName | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    quick: bool = False,
    detectors: Mapping[str, Detect] | None = None,
    estimators: Mapping[str, EstimateChannel] | None = None,
    measures: Mapping[str, OwnMeasure] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Keys]:
    """Run an experiment, and return the rows of its CSV as dictionaries.

    experiment: a YAML file, or its keys, where "scenario" may also be a Scenario.
    folder: gets the results, the plot and the record. A sweep that it holds is resumed.
    overrides: changes keys of the experiment or of its scenario, as in {"stop.scenes": 50}.
    quick: applies the experiment's `quick` settings first.
    detectors: your own, by the names that `detector.algorithm` gives them. Each is called with
        (y, h, noise_power, points), and returns the estimates, or (estimates, variances).
    estimators: your own, by the names that `estimator` gives them. Each is called with
        (y, pilots, frame, sample_rate_hz), and returns (paths, noise_power).
    measures: your own, by the names that `measure` gives them. Each is called with
        (scenario, link), and returns a number, or (total, count).
    workers: how many local Dask workers; one for each core if left out; 0 works in this process.
    scheduler: the address of a Dask scheduler, in place of local workers.
    progress: called with the thousandths of the work that are done, and 1000.
    """
    from .._plots.figures import save  # Matplotlib is slow to import.
    from .plot import Plot

    cluster.check_choice(workers, scheduler)
    warn = _once()
    name = "" if isinstance(experiment, Mapping) else f"{os.fspath(experiment)}: "
    with prefixed(name), _passed_to(warn):
        own: Keys = {"detector": detectors, "estimator": estimators, "measure": measures}
        plan = Experiment(experiment, overrides or {}, quick, own)
        plot = Plot(plan.outline)
        dopplers_hz = [trials.check(group) for group in plan.groups]
        fairness.check(plan, dopplers_hz)

    with contextlib.nullcontext() if folder is None else folders.opened(folder, plan) as store:
        tallies = store.tallies if store else [Tally() for _ in plan.points]
        saved = time.monotonic()

        def on_tick() -> None:
            nonlocal saved
            if store and time.monotonic() > saved + SAVE_S:
                store.write_sums()
                saved = time.monotonic()
            if progress:
                shares = [_share_done(tally, plan.stop) for tally in tallies]
                progress(int(1000 * sum(shares) / len(shares)), 1000)

        finished = all(tally.done(plan.stop) for tally in tallies)
        with cluster.pool(0 if finished else workers, scheduler) as pool:
            if store:
                store.write_record()
            try:
                with prefixed(name):
                    schedule.work(plan.groups, tallies, plan.stop, pool, on_tick, warn)
            finally:
                if store and any(tally.trials for tally in tallies):
                    store.write_sums()
                    store.write_results(_rows(plan, tallies))
                    store.write_record()  # Users' functions may have changed as they ran.
                elif store:
                    store.clear()
        rows = _rows(plan, tallies)
        if store:
            with _passed_to(warn):
                save(plot.figure(rows, lambda: plan), store.path / folders.PLOT)
        return rows
