"""The radar in a stream, and in scenarios."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, mpdd
from gnuradio.mpdd._link.sensing import sense

from support import FS, finish, make_paths, scene, tag, transmit

FRAME = mpdd.Frame("otfs", 144, 40, advance=10)
PATHS = make_paths([5.3, 13], [-0.07, 0.07], 144)


def watch(radar, x, y, tags=(), chunk=10_000_000):
    """The messages of each port."""
    graph, stores = gr.top_block(), [blocks.message_debug(), blocks.message_debug()]
    for port, row in enumerate([*x, *y]):
        own = list(tags) if port == len(x) else []
        graph.connect(blocks.vector_source_c(np.ravel(row).tolist(), tags=own), (radar, port))
    for name, store in zip(("targets", "map"), stores, strict=True):
        graph.msg_connect(radar, name, store, "store")
    finish(graph, chunk)
    targets, maps = ([each.get_message(i) for i in range(each.num_messages())] for each in stores)
    return [pmt.to_python(each) for each in targets], maps


def frames_of(paths, count):
    bits, y, _ = transmit(FRAME, paths, 0.01, count)
    return FRAME.points[2 * bits[..., ::2] + bits[..., 1::2]], y


def block(**options):
    return mpdd.radar(FRAME, FS, 28e9, 150, 108, **options)


@pytest.mark.parametrize("chunk", [7, 10_000_000])
def test_messages_equal_the_kernels_estimates_and_carry_their_time(chunk):
    x, y = frames_of(make_paths([5.3, 13], [-0.07, 0.07], 144, 3, 2), 8)
    radar = block(frames=2, every_frame=True, tx_streams=2, rx_streams=3, noise_power=0.01)
    tags = [
        tag(0, "mpdd_frame", pmt.from_uint64(49)),
        tag(3 * 144, "mpdd_frame", pmt.from_uint64(10**12)),
    ]
    messages, maps = watch(radar, x, y, tags, chunk)
    assert [each["sample_offset"] for each in messages] == [49, 10**12, 10**12 + 2 * 184]
    assert (radar.processed_frames(), radar.skipped_frames()) == (6, 1)

    kernel = mpdd.dsp.Radar(FRAME, FS, 28e9, 150, 108)
    for message, picture, first in zip(messages, maps, (0, 3, 5), strict=True):
        wanted = kernel.estimate(x[:, first : first + 2], y[:, first : first + 2], 0.01)
        assert len(wanted) == 2
        for found, target in zip(message["targets"], wanted, strict=True):
            for key, value in found.items():
                assert np.array_equal(np.ravel(value), np.ravel(getattr(target, key)))
        about = pmt.to_python(pmt.car(picture))
        assert pmt.is_pdu(picture) and about["sample_offset"] == message["sample_offset"]
        assert np.array_equal(about["velocities_mps"], kernel.velocities_mps)
        assert np.array_equal(pmt.to_python(pmt.cdr(picture)), kernel.map_db.ravel())


def test_a_radar_that_is_behind_skips_frames_and_counts_them():
    radar = block(iterations=1000)
    messages, _ = watch(radar, *frames_of(PATHS, 300))
    assert radar.processed_frames() == len(messages) >= 1
    assert radar.skipped_frames() == 300 - len(messages) > 0


def test_poisoned_frames_and_a_cut_stream():
    x, y = frames_of(PATHS, 5)
    y[0, 1, 7], y[0, 2] = np.nan, 0
    messages, maps = watch(block(every_frame=True), x, y.reshape(1, -1)[:, :-9])
    assert [len(each["targets"]) for each in messages] == [2, 0, 0, 2]
    assert len(maps) == 2


def test_stock_blocks_print_the_targets():
    x, y = frames_of(PATHS, 1)
    graph, radar, store = gr.top_block(), block(), blocks.message_debug()
    for port, row in enumerate((x, y)):
        graph.connect(blocks.vector_source_c(row.ravel().tolist()), (radar, port))
    graph.msg_connect(radar, "targets", store, "store")
    finish(graph)
    assert "(range_m . 39." in pmt.write_string(store.get_message(0))


def test_sims_tuned_for_the_weakest_path_find_the_target_that_power_loses():
    def ranges(objective):
        scenario = mpdd.load_scenario(
            mpdd.example_path("isac.yaml"), {"optimize.objective": objective, "snr_db": 0}
        )
        return [target.range_m for target in sense(scenario).targets]

    assert ranges("weakest") == pytest.approx([37.5, 97.5], abs=1)
    assert ranges("power") == pytest.approx([37.5], abs=1)


@pytest.mark.parametrize("symbols", [4096, 16384])
def test_long_frames_do_not_stall_a_branch_to_the_radar(symbols):
    frame = mpdd.Frame("ofdm", symbols, 40, advance=10)
    radar = mpdd.radar(frame, FS, 28e9, 60, 60, every_frame=True)
    data = np.random.default_rng(0).choice(frame.points, 5 * symbols)
    graph, source = gr.top_block(), blocks.vector_source_c(data.tolist())
    graph.connect(
        source,
        mpdd.modulator(frame),
        mpdd.channel(PATHS[:1], FS, 0.1),
        mpdd.demodulator(frame),
        (radar, 1),
    )
    graph.connect(source, radar)
    finish(graph)
    assert (radar.processed_frames(), radar.failure()) == (4, "")


def test_a_scenarios_radar_keys_are_checked_on_loading():
    with pytest.raises(mpdd.ScenarioError, match=r"radar: max_range_m is 500.*119\.9 m"):
        scene(paths=[{}], radar={"max_range_m": 500})


@pytest.mark.parametrize("refine", [True, False])
def test_reaching_max_targets_is_warned_of(refine, capfd):
    x, y = frames_of(PATHS, 2)
    with pytest.warns(UserWarning, match="reached max_targets, which is 1"):
        assert (
            len(
                mpdd.dsp.Radar(FRAME, FS, 28e9, 150, 108, refine=refine, max_targets=1).estimate(
                    x, y
                )
            )
            == 1
        )
    messages, _ = watch(block(refine=refine, max_targets=1, every_frame=True), x, y)
    assert [each["at_max_targets"] for each in messages] == [True, True]
    assert "".join(capfd.readouterr()).count("reached max_targets") == 1
    messages, _ = watch(block(refine=refine, max_targets=1, targets=1, every_frame=True), x, y)
    assert [each["at_max_targets"] for each in messages] == [False, False]
    two = scene(paths=[{}, {"delay_samples": 5}], snr_db=20, radar={"max_targets": 1})
    with pytest.warns(UserWarning, match="raise radar.max_targets"):
        sense(two)
