#pragma once

#include "chain.h"
#include "zeromq_ports.h"

namespace gr::mpdd::air {

/// A node in the protocol of srsRAN and of GNU Radio's REQ and REP blocks. It runs in lockstep,
/// and its program's k-th sent and k-th received sample are always at the same time.
class ZeromqRadio : public Radio
{
public:
    /// Throws if an address cannot be used.
    ZeromqRadio(NodeSettings settings, const Band& band, Log log, zmq::context_t& context);

    void watch(Watched& items) override;
    void exchange(uint64_t now) override;
    size_t ready(size_t most) override;
    void pause(double waited_s) override;
    const Sample* const* send(size_t count) override;
    bool listens() const override;
    bool adds_noise() const override { return false; }
    void hear(Sample* const* samples, size_t count) override;
    bool sends() const override;
    bool drained() const override;

private:
    bool paused() const { return d_status.state == NodeStatus::State::paused; }
    void admit(uint64_t now);

    std::deque<SenderPort> d_senders;
    std::deque<ReceiverPort> d_receivers;
    std::vector<Port*> d_ports;
    std::optional<Clock::time_point> d_gathering_since;
    std::optional<Chain> d_tx, d_rx;
    Streams d_samples;
};

} // namespace gr::mpdd::air
