"""A link on arrays, and the figures, as a notebook uses them."""

import io
import sys

import numpy as np
import pytest
from gnuradio import mpdd
from gnuradio.mpdd._reference import waveforms
from matplotlib.figure import Figure

from support import EVERY_WAVEFORM, drawn, error_db, run, scene, sim


def mimo(waveform, **keys):
    return scene(
        frame={"waveform": waveform, "symbols": 48, "prefix": 30, "modulation": "16qam"}
        | {"c1": 1 / 96},
        paths={
            "profile": "TDL-C",
            "delay_spread_s": 50e-9,
            "max_doppler_bins": 0.4,
            "sinusoids": 8,
        },
        tx={"antennas": 2},
        rx={"antennas": 3},
        detector={"algorithm": "ep"},
        **keys,
    )


def stacked(symbols):
    return symbols.swapaxes(0, 1).reshape(symbols.shape[1], -1, 1)


@pytest.mark.parametrize("waveform", EVERY_WAVEFORM)
def test_every_array_is_aligned_with_the_others(waveform):
    scenario = mimo(waveform)
    result, frame = mpdd.simulate(scenario, frames=5), scenario.frame
    numbers = result.bits.reshape(2, 5, 48, 4) @ [8, 4, 2, 1]
    assert error_db(result.symbols, frame.points[numbers]) < -120
    assert error_db(result.samples, waveforms.modulate(frame, result.symbols)) < -120
    demodulated = waveforms.demodulate(frame, result.received_samples)
    assert error_db(result.received_symbols, demodulated) < -120
    heard = result.channels @ stacked(result.symbols)
    assert error_db(stacked(result.received_symbols), heard) < -80
    dense = waveforms.effective_channel(frame, scenario.paths(), 20e6, int(result.frame_starts[-1]))
    assert error_db(result.channel(-1), dense) < -80
    assert error_db(result.estimated_symbols, result.symbols) < -30
    assert np.array_equal(result.llrs > 0, result.bits) and result.ber == 0


def test_each_frames_channel_follows_a_moving_scene():
    street = mpdd.load_scenario(
        mpdd.example_path("street.yaml"), {"snr_db": None, "optimize": None, "frame.symbols": 64}
    )
    result = mpdd.simulate(street, frames=3000)
    errors = [
        error_db(result.received_symbols[0, k], result.channel(k) @ result.symbols[0, k])
        for k in range(0, 3000, 111)
    ]
    assert np.median(errors) < -80 and max(errors) < -30


@pytest.mark.parametrize("algorithm", ["gabp", "ep"])
def test_it_makes_the_errors_of_the_streamed_link(algorithm):
    scenario = scene(seed=2, snr_db=6, paths=drawn(5), detector={"algorithm": algorithm})
    result, streamed = mpdd.simulate(scenario, 30), mpdd.run_link(scenario, 30)
    assert result.ber == streamed.ber > 0


def test_what_is_too_large_or_wrong_is_refused():
    scenario = scene(paths=[{}], frame={"symbols": 4096})
    for frames in (0, 10**9):
        with pytest.raises(ValueError, match=r"frames is .* from 1 to 4,080"):
            mpdd.simulate(scenario, frames)
    with pytest.raises(TypeError, match="a Scenario or its file"):
        mpdd.simulate({"snr_db": 3})
    result = mpdd.simulate(scenario, 17)
    with pytest.raises(ValueError, match=r"17 x 4096 x 4096.*channel\(index\)"):
        _ = result.channels
    with pytest.raises(IndexError, match="from 0 to 16"):
        result.channel(17)


def test_each_figure_draws_and_shows_itself_in_a_notebook(tmp_path):
    scenario = scene(snr_db=10, paths=drawn(2), tx=sim(), frame={"symbols": 128})
    tuned, title = mpdd.optimize(scenario, steps=5), r"$\text$"
    mpdd.sweep(
        {"scenario": tuned, "vary": {"snr_db": [0, 3]}, "stop": {"scenes": 2}}, tmp_path, workers=0
    )
    figures = [
        mpdd.plot.scenario(scenario, title),
        mpdd.plot.tuning(tuned, title),
        mpdd.plot.radar(mpdd.example_path("radar.yaml"), title),
        mpdd.plot.link(mpdd.simulate(tuned, 3), title),
        mpdd.plot.sweep(tmp_path),
    ]
    for figure in figures:
        assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
    figures[-1].savefig(io.BytesIO(), format="pdf")
    with pytest.raises(mpdd.ScenarioError, match="not tuned"):
        mpdd.plot.tuning(scenario)
    with pytest.raises(TypeError, match="folder"):
        mpdd.plot.sweep([{"ber": 0}])


def test_importing_the_module_does_not_import_matplotlib():
    code = "import sys; from gnuradio import mpdd; print('matplotlib' in sys.modules)"
    assert run(sys.executable, "-c", code).stdout.strip() == "False"
