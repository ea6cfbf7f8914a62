#pragma once

#include <pmt/pmt.h>
#include <cmath>
#include <map>
#include <optional>
#include <stdexcept>

namespace gr::mpdd {

/// A time on a radio's clock. It has two parts, since one double cannot tell samples apart in the
/// seconds since 1970.
struct RadioTime
{
    int64_t seconds;
    double fraction;

    /// Takes whole seconds and a fraction, as a tuple or a pair, or one number of seconds. Throws
    /// an error that names `key` for anything else.
    static RadioTime read(const pmt::pmt_t& value, const std::string& key)
    {
        std::pair parts{ value, pmt::from_long(0) };
        if (pmt::is_tuple(value) && pmt::length(value) == 2)
            parts = { pmt::tuple_ref(value, 0), pmt::tuple_ref(value, 1) };
        else if (pmt::is_pair(value))
            parts = { pmt::car(value), pmt::cdr(value) };
        const auto seconds = [&](const pmt::pmt_t& part) {
            const double number = pmt::is_uint64(part) ? pmt::to_uint64(part)
                                  : pmt::is_integer(part) || pmt::is_real(part)
                                      ? pmt::to_double(part)
                                      : NAN;
            // A double holds whole numbers exactly up to here.
            if (!(number >= 0 && number < 0x1p53))
                throw std::invalid_argument(
                    key + " is " + pmt::write_string(value) +
                    "; it must be a tuple of whole seconds and their fraction, or a number of "
                    "seconds, from 0 to 2^53");
            return number;
        };
        return RadioTime{ 0, 0 }.after(seconds(parts.first)).after(seconds(parts.second));
    }

    /// The result's fraction is from 0 to under 1.
    RadioTime after(double delay_s) const
    {
        const double whole = std::floor(delay_s), sum = fraction + (delay_s - whole);
        return { seconds + static_cast<int64_t>(whole + std::floor(sum)), sum - std::floor(sum) };
    }

    double seconds_since(RadioTime then) const
    {
        return (seconds - then.seconds) + (fraction - then.fraction);
    }

    /// UHD's form, which has no time before 0.
    pmt::pmt_t written() const
    {
        return pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
    }
};

/// The times of a stream's samples, from a radio's `rx_time` and `rx_rate` tags. Samples must come
/// in rising order to the setters.
class SampleClock
{
public:
    explicit SampleClock(double rate_hz) : d_runs{ { INT64_MIN, { std::nullopt, rate_hz } } } {}

    void set_time(int64_t sample, std::optional<RadioTime> time) { run_from(sample).time = time; }
    void set_rate(int64_t sample, double rate_hz) { run_from(sample).rate_hz = rate_hz; }

    /// The time `distance` samples after `sample`, if no samples were lost between the two.
    std::optional<RadioTime> time_at(int64_t sample, double distance = 0) const
    {
        const auto& [first, run] = *std::prev(d_runs.upper_bound(sample));
        if (!run.time)
            return std::nullopt;
        const double delay_s = (sample - first + distance) / run.rate_hz;
        return std::fabs(delay_s) < 0x1p53 ? std::optional(run.time->after(delay_s)) : std::nullopt;
    }
    double rate_at(int64_t sample) const
    {
        return std::prev(d_runs.upper_bound(sample))->second.rate_hz;
    }

    /// No sample before this one will be asked for.
    void release(int64_t sample)
    {
        while (d_runs.size() > 2 && std::next(d_runs.begin(), 2)->first <= sample)
            d_runs.erase(std::next(d_runs.begin()));
    }

private:
    struct Run
    {
        std::optional<RadioTime> time; ///< of its first sample
        double rate_hz;
    };
    Run& run_from(int64_t sample)
    {
        return d_runs.try_emplace(sample, Run{ time_at(sample), rate_at(sample) }).first->second;
    }

    std::map<int64_t, Run> d_runs; ///< by their first sample; the first has no time
};

} // namespace gr::mpdd
