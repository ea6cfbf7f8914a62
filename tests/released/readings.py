"""What a build makes of stored files. `record.py` stores it, and the tests repeat it."""

import runpy
import shlex

import numpy as np
import pmt
from gnuradio import blocks, gr, mpdd

SETTINGS = ["carrier_hz", "sample_rate_hz", "seed", "snr_db", "snr_reference", "noise_power"]
SETTINGS += ["tx_streams", "rx_streams", "detector", "radar"]
FRAME = ["waveform", "symbols", "prefix", "advance", "modulation", "max_doppler_bins", "c1", "c2"]
FRAME += ["doppler_bins"]
TIMES_S = (0, 0.25)


def frame_keys(frame):
    return {key: getattr(frame, key) for key in FRAME}


def settings(scenario):
    return {key: getattr(scenario, key) for key in SETTINGS} | {"frame": frame_keys(scenario.frame)}


def arrays(scenario):
    """The paths at each of TIMES_S, and the phases."""
    paths = [scenario.paths(time_s) for time_s in TIMES_S]
    found = {
        key: np.array([[getattr(path, key) for path in each] for each in paths])
        for key in ("delay_samples", "doppler_hz", "gain")
    }
    return found | {f"phases_{name}": each for name, each in scenario.phases().items()}


def sweep(file, folder, **options):
    functions = runpy.run_path(str(file.with_name("detectors.py")))["FUNCTIONS"]
    return mpdd.sweep(file, folder, detectors=functions.get(file.stem), workers=0, **options)


def burst_words(written, recipe, command):
    """A command's words for one entry of bursts.yaml, but for its input and output."""
    flags = " ".join(recipe.get(key, "") for key in ("set", "band", command))
    return [command, written / "links" / f"{recipe['link']}.yaml", *shlex.split(flags)]


def streamed(samples, tags, *chain):
    """Runs samples with `tags`, a mapping from keys to values at offset 0, to the chain's sink."""
    graph = gr.top_block()
    tags = [gr.python_to_tag((0, pmt.intern(key), value)) for key, value in tags.items()]
    graph.connect(blocks.vector_source_c(samples, tags=tags), *chain)
    graph.run()
    return chain[-1]


def csi_after(written, command):
    """The offset and the value of a channel's last `mpdd_csi`, when a command comes as a tag."""
    channel = mpdd.scenario_channel(written / "links/echo.yaml")
    sink = streamed([1] * 100, {"mpdd_command": command}, channel, blocks.vector_sink_c())
    last = [tag for tag in sink.tags() if str(tag.key) == "mpdd_csi"][-1]
    return last.offset, last.value
