#include "detector.h"

#include "dsp/detection/error_floor.h"
#include "dsp/detection/tap_model.h"
#include "stream_format.h"
#include <algorithm>
#include <chrono>
#include <cstring>

namespace gr::mpdd {

detector::detector(std::unique_ptr<dsp::Detector> kernel)
    : Base("mpdd_detector", kernel->rx(), kernel->tx(), kernel->item_size()),
      d_kernel(std::move(kernel))
{
    work_in_frames(d_kernel->frame().symbols(), d_kernel->items_per_frame(), 16);
}

/// An estimate has weak taps of noise everywhere, which say nothing of the frame's sizes.
void detector::take_waiting_csi(bool estimated)
{
    if (!d_csi)
        return;
    try {
        const dsp::ChannelState state = read_csi(d_csi->value, d_kernel->rx(), d_kernel->tx());
        if (!state.paths.empty())
            d_kernel->set_channel(state);
        d_no_signal = state.paths.empty();
        if (!d_warned_of_frame && !d_no_signal && !estimated) {
            for (const std::string& warning : dsp::frame_warnings(d_kernel->frame(), state.paths)) {
                d_logger->warn("{:s}", warning);
                d_warned_of_frame = true;
            }
        }
        if (!d_warned_of_floor && !d_no_signal) {
            if (const auto floor =
                    dsp::floor_warning(d_kernel->frame(), d_kernel->algorithm(), state)) {
                d_logger->warn("{:s}", *floor);
                d_warned_of_floor = true;
            }
        }
        add_tag_at(0, nitems_written(0), *d_csi);
    } catch (const std::invalid_argument& error) {
        d_logger->error("mpdd_csi on symbol {:d} is ignored: {:s}", d_csi->offset, error.what());
    }
    d_csi.reset();
}

void detector::take_time(const gr::tag_t& tag)
{
    try {
        d_next_start = read_count(tag.value, "its value");
        add_tag_at(0, nitems_written(0), tag);
    } catch (const std::invalid_argument& error) {
        d_logger->error("mpdd_frame on symbol {:d} gives no time: {:s}", tag.offset, error.what());
    }
}

/// Returns how many of the frames go together: all with priors, or all without.
int detector::take_priors(int frames)
{
    const int symbols = d_kernel->frame().symbols(), tx = d_kernel->tx();
    const size_t bits = symbols * d_kernel->frame().constellation().bits();
    d_priors.resize(tx);
    for (std::vector<float>& stream : d_priors)
        stream.clear();
    int taken = 0;
    for (const auto& [port, tag] : d_tags) {
        const int64_t index = tag.offset - nitems_read(0);
        if (index >= frames * symbols)
            break;
        if (tag.key != priors_key() || port != 0)
            continue;
        if (index / symbols > taken)
            return taken > 0 ? taken : index / symbols;
        if (index != taken * symbols || !pmt::is_f32vector(tag.value) ||
            pmt::length(tag.value) != tx * bits) {
            d_logger->error(
                "mpdd_priors on symbol {:d} is ignored: a frame takes one, on its first "
                "symbol, with a vector of {:d} floats",
                tag.offset, tx * bits);
            continue;
        }
        size_t length = 0;
        const float* llrs = pmt::f32vector_elements(tag.value, length);
        for (int t = 0; t < tx; ++t)
            d_priors[t].insert(d_priors[t].end(), llrs + t * bits, llrs + (t + 1) * bits);
        ++taken;
    }
    return taken > 0 ? taken : frames;
}

/// One call takes one batch: frames under one channel, up to the next of this module's tags.
int detector::process(int room,
                      int available,
                      gr_vector_const_void_star& in,
                      gr_vector_void_star& out)
{
    const int symbols = d_kernel->frame().symbols(), items = d_kernel->items_per_frame();
    const uint64_t read = nitems_read(0);
    if (read == 0)
        d_next_start = d_kernel->frame().prefix();

    int frames = std::min({ room / items, available / symbols, d_batch * d_kernel->threads() });
    for (const auto& [port, tag] : d_tags) {
        if (tag.offset >= read + std::max(frames, 1) * symbols)
            break;
        if (is_own(tag) && tag.offset > read)
            frames = std::min(frames, std::max<int>(1, (tag.offset - read) / symbols));
        else if (tag.key == frame_key())
            take_time(tag);
        else if (tag.key == csi_key())
            d_csi = tag;
    }
    // Symbols before a new run that do not fill a frame are dropped.
    const uint64_t restart = next_frame_tag(d_tags.cbegin(), read, read + symbols);
    const bool whole = restart == read + symbols;
    if (whole) {
        frames = take_priors(frames);
        take_waiting_csi(!d_priors[0].empty());
        detect(frames, in, out);
    }
    const uint64_t end = whole ? read + frames * symbols : restart;

    for (auto tag = d_tags.cbegin(); tag != d_tags.cend() && tag->tag.offset < end; ++tag) {
        const int64_t index = tag->tag.offset - read;
        if (tag->tag.key == csi_key() && index > 0)
            d_csi = tag->tag;
        else if (!is_own(tag->tag) && tag->tag.key != priors_key())
            add_tag_to_all(nitems_written(0) + whole * rescaled(index, symbols, items), tag);
    }
    consume_each(static_cast<int>(end - read));
    return whole * frames * items;
}

void detector::detect(int frames, gr_vector_const_void_star& in, gr_vector_void_star& out)
{
    d_starts.clear();
    for (int frame = 0; frame < frames; ++frame, d_next_start += d_kernel->frame().samples())
        d_starts.push_back(d_next_start);

    if (d_no_signal) {
        for (void* stream : out)
            std::memset(stream, 0, frames * d_kernel->items_per_frame() * d_kernel->item_size());
        if (d_erased.fetch_add(frames) == 0)
            d_logger->warn("an mpdd_csi tag has no paths, so no signal was found; such frames come "
                           "out as zeros");
        return;
    }
    std::vector<const float*> priors;
    for (const std::vector<float>& stream : d_priors)
        priors.push_back(stream.data());

    const auto began = std::chrono::steady_clock::now();
    const size_t erased =
        d_kernel->detect(typed(in, d_in).data(), d_starts.data(), frames,
                         d_priors[0].empty() ? nullptr : priors.data(), out.data());
    const bool slow = std::chrono::steady_clock::now() - began > longest_call;
    d_batch = std::clamp(slow ? d_batch / 2 : d_batch * 2, 1, 4096);

    if (erased > 0 && d_erased == 0)
        d_logger->warn(
            d_kernel->has_channel()
                ? "a frame holds NaN or overflows; such frames come out as zeros"
                : "no valid mpdd_csi tag has arrived; frames come out as zeros until one does");
    d_erased += erased;
}

} // namespace gr::mpdd
