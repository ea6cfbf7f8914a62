#pragma once

#include "frame.h"
#include <atomic>

namespace gr::mpdd::dsp {

struct DetectorEntry;
struct TapModel;
class ThreadPool;

enum class Output
{
    bits,
    llr,
    symbols
};

enum class Method
{
    gabp,
    ep,
    lmmse,
    zf,
    one_tap
};

struct DetectorOptions
{
    int64_t tx_streams = 1;
    int64_t rx_streams = 1;
    std::string algorithm = "gabp";
    std::string output = "bits";
    std::optional<int64_t> iterations; ///< this and the next have a default for each algorithm
    std::optional<double> damping;     ///< the weight of each new message
    bool early_stop = true;
    int64_t threads = 1;
};

/// MIMO equaliser and detector: finds the sent symbols of demodulated frames, given the CSI.
/// Frames are independent, so the result does not depend on the number of threads.
class Detector
{
public:
    Detector(const Frame& frame, const DetectorOptions& options);
    ~Detector();

    const Frame& frame() const { return d_frame; }
    int tx() const { return d_tx; }
    int rx() const { return d_rx; }
    Output output() const { return d_output; }
    const char* algorithm() const;
    int threads() const;
    /// The output of one frame on one stream: bytes that hold a bit, floats or complex floats.
    int items_per_frame() const;
    size_t item_size() const;

    // These two may be called from any thread.
    void set_iterations(std::optional<int64_t> iterations);
    void set_damping(std::optional<double> damping);

    /// Throws, and keeps the old channel, if the new one is wrong.
    void set_channel(const ChannelState& state);
    bool has_channel() const { return d_model != nullptr; }

    /// Frames lie back to back in each stream; `starts` has each one's first sample after the
    /// prefix. Returns how many were erased (output as zeros), for want of a channel or of finite
    /// samples.
    size_t detect(const Sample* const* in, const uint64_t* starts, size_t frames, void* const* out);
    /// The same with an a-priori LLR for each bit, laid out as LLRs come out. It is infinite for a
    /// known bit, such as a pilot's, and 0 where nothing is known. LLRs and symbols then come out
    /// extrinsic, without their own priors; bits are decided with them. `priors` may be null.
    size_t detect(const Sample* const* in,
                  const uint64_t* starts,
                  size_t frames,
                  const float* const* priors,
                  void* const* out);

private:
    struct Worker;
    bool solve(Worker& worker, const Sample* const* in, size_t frame, uint64_t start) const;
    void load_priors(Worker& worker, const float* const* priors, size_t frame) const;
    void write(Worker& worker, void* const* out, size_t frame) const;

    Frame d_frame;
    int d_tx, d_rx;
    Output d_output;
    const DetectorEntry& d_entry;
    bool d_early_stop;
    std::atomic<int> d_iterations;
    std::atomic<float> d_damping;
    std::unique_ptr<TapModel> d_model;
    std::vector<float> d_weights; ///< take each received stream to the model's scale
    float d_noise = 1;
    std::vector<Worker> d_workers;
    std::unique_ptr<ThreadPool> d_pool;
};

} // namespace gr::mpdd::dsp
