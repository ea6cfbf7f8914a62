import collections
import os

from hypothesis import HealthCheck, settings

# Tests run side by side, where idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="add the slow and the costly cases")


def pytest_collection_modifyitems(config, items):
    """Leave out `slow` tests. Keep a third of a `costly` one, in turns that reach each waveform."""
    if config.getoption("full"):
        return
    seen, left_out = collections.Counter(), []
    for item in reversed(items):
        if item.get_closest_marker("slow"):
            left_out.append(item)
        elif item.get_closest_marker("costly"):
            place = seen[item.function]
            seen[item.function] += 1
            if (place + place // 3) % 3:
                left_out.append(item)
    items[:] = [item for item in items if item not in left_out]
    config.hook.pytest_deselected(items=left_out)
