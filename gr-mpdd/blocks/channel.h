#pragma once

#include "base.h"
#include "../dsp/channel.h"

namespace gr::mpdd {

class Lookahead;

/// The emulator in a stream: one output sample for each input sample. It moves tags by its latency,
/// and writes `mpdd_csi` on the first sample and wherever the channel changes. Behind another
/// channel, that tag describes both.
class channel : public Base
{
public:
    /// Takes a command about the scene, for the kernel's guide to act on at that sample.
    using Interpreter = std::function<void(const Fields&, std::optional<uint64_t> at_sample)>;

    explicit channel(std::unique_ptr<dsp::Channel> kernel);

    /// Before the flowgraph starts.
    void set_interpreter(Interpreter interpreter) { d_interpreter = std::move(interpreter); }

    /// For the library itself, which alone has this type. All commands then go to that guide.
    void set_lookahead(std::shared_ptr<Lookahead> lookahead,
                       std::function<void(uint64_t run)> start_guide);

    dsp::Channel& kernel() { return *d_kernel; }
    bool start() override;
    bool stop() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void act_on(const gr::tag_t& tag, uint64_t first_sample);
    void announce(uint64_t offset, uint64_t first_sample);
    pmt::pmt_t csi_in_series(const dsp::ChannelState& own);
    void check_power();
    void obey(const pmt::pmt_t& command, std::optional<uint64_t> tagged_sample);

    std::unique_ptr<dsp::Channel> d_kernel;
    Interpreter d_interpreter;
    std::shared_ptr<Lookahead> d_lookahead;
    std::function<void(uint64_t)> d_start_guide;
    uint64_t d_acted_to = 0; ///< the tags before this input offset have been acted on
    /// The `mpdd_csi` tags that came in, by the output offset from which they hold.
    std::map<uint64_t, pmt::pmt_t> d_arriving;
    pmt::pmt_t d_upstream; ///< the one in force, if there is one
    bool d_warned_of_error = false, d_warned_of_refusal = false, d_warned_of_power = false;
    const pmt::pmt_t d_csi_port = pmt::intern("csi"), d_scene_port = pmt::intern("scene");
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
};

} // namespace gr::mpdd
