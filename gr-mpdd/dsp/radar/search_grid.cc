#include "search_grid.h"

#include "../core/checks.h"
#include "../core/size_limits.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

/// Forgives a range such as 120 m for 16 samples at 20 MHz, which is 119.92 m.
constexpr double slack_samples = 0.05;
constexpr int least_cells_a_side = 4;

/// Rounded down to four digits, so that the value works as it is printed.
double rounded_down(double value)
{
    const double unit = std::pow(10.0, std::floor(std::log10(std::max(value, 1e-9))) - 3);
    return std::floor(value / unit) * unit;
}

/// From `first` to `last`, at most `step` apart.
std::vector<double> evenly(double first, double last, double step)
{
    const int steps = last > first ? static_cast<int>(std::ceil((last - first) / step - 1e-9)) : 0;
    std::vector<double> values;
    for (int i = 0; i <= steps; ++i)
        values.push_back(first + (last - first) * i / std::max(steps, 1));
    return values;
}

std::vector<double>
given_axis(const char* name, std::vector<double> values, double unit, double offset)
{
    require(!values.empty(), text("the length of ", name), 0, "1 or more");
    for (size_t i = 0; i < values.size(); ++i)
        require(std::isfinite(values[i]) && (i == 0 || values[i] > values[i - 1]),
                text(name, "[", i, "]"), values[i], "finite, and above the one before");
    for (double& value : values)
        value = value / unit + offset;
    return values;
}

std::vector<double> delays_of(const Frame& frame, const RadarOptions& options)
{
    const double loop = options.loop_delay_samples, unit = options.metres_a_sample();
    const int room = frame.prefix() - frame.advance();
    require(loop >= -frame.advance() && loop <= room, "loop_delay_samples", loop, "from ",
            -frame.advance(), " to ", room, ", so that the echo stays inside the prefix");
    std::vector<double> delays;
    if (options.ranges_m) {
        delays = given_axis("ranges_m", *options.ranges_m, unit, loop);
        require(delays.front() >= loop, "ranges_m[0]", options.ranges_m->front(), "0 or more");
    }
    const double longest = (room - loop) * unit;
    const double range =
        options.ranges_m ? options.ranges_m->back() : options.max_range_m.value_or(longest);
    const char* name = options.ranges_m ? "the last of ranges_m" : "max_range_m";
    require(range >= 0 && std::isfinite(range), name, range, "0 or more metres");
    require(range <= longest + slack_samples * unit, name, range, "at most ", rounded_down(longest),
            " m, which is all that the prefix holds; that range needs a prefix of ",
            std::ceil(range / unit + loop - slack_samples) + frame.advance());
    if (options.ranges_m)
        return delays;
    const double cells = std::min(std::ceil(range / unit - slack_samples), std::ceil(room - loop));
    return evenly(loop, loop + std::max(cells, 0.0), 1);
}

std::vector<double> dopplers_of(const RadarOptions& options, double span, size_t delays)
{
    const double unit = options.mps_a_turn();
    const int most_cells = static_cast<int>(limits::max_radar_cells / delays);
    std::vector<double> dopplers;
    double speed = options.max_speed_mps.value_or(0);
    if (options.velocities_mps) {
        dopplers = given_axis("velocities_mps", *options.velocities_mps, unit, 0);
        require(dopplers.size() <= static_cast<size_t>(most_cells), "the length of velocities_mps",
                dopplers.size(), "at most ", most_cells, " with ", delays,
                " ranges: a grid has up to ", limits::max_radar_cells, " cells");
        speed = std::max(-options.velocities_mps->front(), options.velocities_mps->back());
    } else if (!options.max_speed_mps) {
        throw std::invalid_argument("give max_speed_mps, or a grid's velocities_mps");
    }
    const char* name = options.velocities_mps ? "the fastest of velocities_mps" : "max_speed_mps";
    const double fastest = std::min(0.499, (most_cells - 1) / 2 / (2 * span)) * unit;
    require(speed >= 0 && speed <= fastest, name, speed, "from 0 to ", rounded_down(fastest),
            " m/s with these frames and ranges: a grid has up to ", limits::max_radar_cells,
            " cells, and Dopplers below half the sample rate");
    if (options.velocities_mps)
        return dopplers;
    const double edge = speed / unit;
    return evenly(-edge, edge,
                  edge / std::max<double>(least_cells_a_side, std::ceil(2 * edge * span)));
}

} // namespace

SearchGrid::SearchGrid(const Frame& frame, const RadarOptions& options, double span)
{
    grid.delays = delays_of(frame, options);
    require(grid.delays.size() <= limits::max_symbols + 1u, "the length of ranges_m",
            grid.delays.size(), "at most ", limits::max_symbols + 1);
    grid.dopplers = dopplers_of(options, span, grid.delays.size());
    asked = { grid.delays.front(), grid.delays.back(), grid.dopplers.front(),
              grid.dopplers.back() };

    const auto widened = [&](const SearchArea& area, double samples, double turns) {
        const double last =
            std::min<double>(area.last_delay + samples, frame.prefix() - frame.advance() + 0.5);
        const double first = std::max(area.first_delay - samples, options.loop_delay_samples - 0.5);
        return SearchArea{ first, std::max(last, area.last_delay),
                           std::max(area.first_doppler - turns, -0.5),
                           std::min(area.last_doppler + turns, 0.5) };
    };
    reported = widened(asked, 0.5, 0.5 / span);
    // With the number of targets given, none may be spent outside.
    const double turns = std::max(asked.last_doppler - asked.first_doppler, 2 / span);
    fitted = options.targets ? reported : widened(reported, 8, turns);
    proposals = { evenly(fitted.first_delay, fitted.last_delay, 0.5),
                  evenly(fitted.first_doppler, fitted.last_doppler, 0.3 / span) };
}

} // namespace gr::mpdd::dsp
