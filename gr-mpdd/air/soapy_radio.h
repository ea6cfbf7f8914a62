#pragma once

#include "soapy_streams.h"

namespace gr::mpdd::air {

/// A node that programs open through the Soapy driver. One may send while another receives.
class SoapyRadio : public Radio
{
public:
    using Radio::Radio;

    /// Throws the cause of a refusal. An `open` takes the socket.
    void
    serve(const wire::Request& request, wire::Reply& reply, wire::Descriptor& socket, uint64_t now);

    void watch(Watched& items) override;
    void exchange(uint64_t now) override;
    size_t ready(size_t most) override;
    void pause(double waited_s) override;
    const Sample* const* send(size_t count) override;
    bool listens() const override { return d_rx && d_rx->is_active(); }
    bool adds_noise() const override { return true; }
    void hear(Sample* const* samples, size_t count) override;
    bool sends() const override { return d_tx && d_tx->is_active(); }
    bool drained() const override { return !d_rx || d_rx->drained(); }

private:
    void check(const wire::Tuning& tuning) const;
    void open(const wire::Request& request, wire::Descriptor& socket);

    std::optional<TxStream> d_tx;
    std::optional<RxStream> d_rx;
    /// The number of the last stream that was opened to receive, and to send.
    std::array<uint64_t, 2> d_streams{};
    uint64_t d_late_bursts = 0;
};

} // namespace gr::mpdd::air
