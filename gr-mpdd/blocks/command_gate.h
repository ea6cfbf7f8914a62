#pragma once

#include "base.h"

namespace gr::mpdd {

/// Holds a stream at the `at_sample` of its latest command, and puts each command on that sample
/// as the tag `mpdd_command`. A control loop through it runs in the stream's time: no command is
/// late, however slowly it is worked out.
class command_gate : public Base
{
public:
    /// `first_samples` pass before any command has come.
    command_gate(int64_t first_samples, int64_t streams);

    bool start() override;

private:
    int process(int room,
                int available,
                gr_vector_const_void_star& in,
                gr_vector_void_star& out) override;
    void take(const pmt::pmt_t& command);
    void wait();

    const uint64_t d_first_samples;
    uint64_t d_open_until;
    std::multimap<uint64_t, pmt::pmt_t> d_commands;
    int d_waits = 0; ///< since the last sample passed
    bool d_warned_of_late = false;
};

} // namespace gr::mpdd
