"""The process in which `mpdd.tuner` searches. It ends when its input does."""

import contextlib
import os
import pickle
import sys
import warnings

from .._base.types import Keys
from .._model.scene import Phases
from .._scenario import places
from .._scenario.scenario import Scenario, tuning_of


def tuned(keys: Keys, time_s: float, start: Phases, options: Keys) -> Phases:
    scenario = Scenario(**places.advanced(keys, time_s) | {"radar": None})
    phases = {name: start[name].reshape(own.shape) for name, own in scenario.phases().items()}
    tuning = tuning_of(scenario, options, phases)
    return {name: each.ravel() for name, each in tuning.run(None)[0].items()}


def serve() -> None:
    os.nice(10)
    warnings.simplefilter("ignore")  # The channel has given them already.
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            job = pickle.load(sys.stdin.buffer)
            result: Phases | str
            try:
                result = tuned(*job)
            except ValueError as error:
                result = str(error)
            pickle.dump(result, sys.stdout.buffer)
            sys.stdout.buffer.flush()
