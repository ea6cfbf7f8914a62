#include "ldpc_decoder.h"

#include "../simd/sum_product.h"
#include "ordered_statistics.h"
#include <algorithm>
#include <cmath>

namespace gr::mpdd::dsp {
namespace {

/// A scale within this factor of the right one costs next to nothing.
constexpr double scale_tolerance = 1.4;
/// The last try has this many times the waterfall's scale, at which weak bits can round to nothing
/// beside strong ones.
constexpr double last_scale = 4;

/// The mutual information for each coded bit that LLRs claim, if they are true ones, held against
/// what the code needs. It finds a scale for LLRs that are not true ones.
class InformationMeter
{
public:
    InformationMeter(const LdpcCode& code, const float* llrs)
        : d_llrs(llrs), d_count(code.coded_bits())
    {
        // Long codes of the standard have their waterfall about here.
        const double rate = 1.0 * code.information_bits() / code.coded_bits();
        d_needed = rate + rate * (1 - rate) / 4;
    }

    bool suffices(double scale) const
    {
        constexpr int most_samples = 512;
        const int step = d_count / most_samples | 1;
        double doubt = 0, samples = 0;
        for (int i = 0; i < d_count; i += step, ++samples) {
            // This is within 0.015 of the entropy of a bit with that LLR.
            const double llr = scale * d_llrs[i], square = llr * llr;
            doubt += 1 / (1 + square * (0.17 + 0.015 * square));
        }
        return 1 - doubt / samples >= d_needed;
    }

    /// The scale at which they just suffice.
    double waterfall_scale() const
    {
        double exponent = 0;
        for (double step = 60; step > 0.02; step /= 2)
            exponent += suffices(std::exp2(exponent)) ? -step : step;
        return std::exp2(exponent);
    }

private:
    const float* d_llrs;
    int d_count;
    double d_needed;
};

} // namespace

bool LdpcDecoder::load(const LdpcCode& code, const float* llrs, double scale)
{
    d_received.resize(code.coded_bits());
    if (!simd::quantise_llrs(llrs, code.coded_bits(), std::min(scale, 1e36), d_received.data()))
        return false;
    d_beliefs.resize(code.graph().columns * code.graph().lifting_size);
    std::fill(d_beliefs.begin(), d_beliefs.end(), 0);
    std::fill(&d_beliefs[code.information_bits()], &d_beliefs[code.parity_start()],
              simd::known_belief);
    const auto combined = [](int first, int again) {
        return std::clamp(first + again, -simd::max_received_belief, simd::max_received_belief);
    };
    for (const LdpcCode::Run& run : code.runs()) {
        const int16_t* from = &d_received[run.coded];
        int16_t* to = &d_beliefs[run.codeword];
        if (run.repeats)
            std::transform(from, from + run.count, to, to, combined);
        else
            std::copy_n(from, run.count, to);
    }
    return true;
}

/// The correction of min-sum needs true LLRs, so they are first taken as such, unless they claim
/// too little to be decoded. If that fails, and they claim far more or less than a block at the
/// waterfall does, their scale is in doubt, and others are tried.
bool LdpcDecoder::decode(const LdpcCode& code, const float* llrs, uint8_t* information)
{
    const int count = code.information_bits();
    const bool stalls = code.coded_bits() < LdpcCode::fewest_for_min_sum(code.base_graph(), count);
    const auto solves = [&](uint8_t* bits) {
        const bool met =
            stalls ? solve_ordered_statistics(code.graph(), d_beliefs.data())
                   : simd::min_sum(code.graph(), d_iterations, d_beliefs.data(), d_memory);
        simd::decide_bits(d_beliefs.data(), count, bits);
        return met;
    };
    const InformationMeter meter(code, llrs);
    const bool as_given = meter.suffices(1);
    double scale = as_given ? 1 : meter.waterfall_scale();
    if (!load(code, llrs, scale)) {
        std::fill_n(information, count, 0);
        return false;
    }
    if (solves(information))
        return true;

    scale = as_given ? meter.waterfall_scale() : scale;
    if (scale < scale_tolerance && scale > 1 / scale_tolerance)
        return false;
    if (as_given && load(code, llrs, scale) && solves(information))
        return true;
    std::vector<uint8_t> bits(count); // Where this try fails, it leaves more bits wrong.
    if (!load(code, llrs, last_scale * scale) || !solves(bits.data()))
        return false;
    std::copy(bits.begin(), bits.end(), information);
    return true;
}

void LdpcDecoder::extrinsic(const LdpcCode& code, const float* llrs, float* out)
{
    std::fill_n(out, code.coded_bits(), 0);
    if (!load(code, llrs, 1))
        return;
    constexpr float step = 1.0f / simd::belief_steps;
    std::vector<float> beliefs(d_beliefs.size());
    std::transform(d_beliefs.begin(), d_beliefs.end(), beliefs.begin(),
                   [](int16_t belief) { return step * belief; });
    simd::sum_product(code.graph(), d_iterations, beliefs.data());
    for (const LdpcCode::Run& run : code.runs())
        for (int i = 0; i < run.count; ++i)
            out[run.coded + i] = step * d_received[run.coded + i] - beliefs[run.codeword + i];
}

} // namespace gr::mpdd::dsp
