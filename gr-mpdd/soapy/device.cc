#include "stream.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Modules.hpp>
#include <SoapySDR/Registry.hpp>
#include <cmath>
#include <memory>
#include <mutex>
#include <sstream>

namespace gr::mpdd::soapy {
namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using Names = std::vector<std::string>;

std::string argument(const Kwargs& arguments, const char* key)
{
    return arguments.count(key) ? arguments.at(key) : "";
}

void check_range(const char* name, double value, const Range& range)
{
    if (value >= range.minimum() && value <= range.maximum())
        return;
    std::ostringstream text;
    text << "the " << name << " is " << value << "; it must be from " << range.minimum() << " to "
         << range.maximum();
    throw std::runtime_error(text.str());
}

/// A node of `mpdd air`, as a radio. Its channels share one rate and one frequency each way.
class Device : public SoapySDR::Device
{
public:
    explicit Device(const Kwargs& arguments)
        : d_folder(wire::folder_of(argument(arguments, "air"))),
          d_node(argument(arguments, "node")),
          d_connection(d_folder),
          d_facts(d_connection.ask(request(wire::Verb::describe)))
    {
        for (Side& side : d_sides)
            side.tuning = { d_facts.rate_hz, d_facts.carrier_hz, {}, false };
    }

    std::string getDriverKey() const override { return "mpdd"; }
    std::string getHardwareKey() const override { return "mpdd air"; }
    Kwargs getHardwareInfo() const override { return { { "node", d_node }, { "air", d_folder } }; }
    size_t getNumChannels(int) const override { return d_facts.channels; }
    bool getFullDuplex(int, size_t) const override { return true; }

    // Streams.

    Names getStreamFormats(int, size_t) const override
    {
        return { SOAPY_SDR_CF32, SOAPY_SDR_CS16 };
    }
    std::string getNativeStreamFormat(int, size_t, double& full_scale) const override
    {
        full_scale = Stream::cs16_full_scale;
        return SOAPY_SDR_CS16;
    }

    SoapySDR::Stream* setupStream(int direction,
                                  const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32 && format != SOAPY_SDR_CS16)
            throw std::runtime_error("the format is " + format + "; it must be CF32 or CS16");
        check_range("number of channels", channels.size(), Range(0, d_facts.channels));
        const std::lock_guard lock(d_mutex);
        wire::Request opening = request(wire::Verb::open, direction);
        opening.channels = std::max<size_t>(channels.size(), 1);
        for (size_t c = 0; c < channels.size(); ++c)
            opening.antennas[c] = checked(channels[c]);
        auto stream = std::make_unique<Stream>(d_folder, opening, format == SOAPY_SDR_CS16);
        side(direction).active = false;
        return reinterpret_cast<SoapySDR::Stream*>(
            (side(direction).stream = std::move(stream)).get());
    }

    void closeStream(SoapySDR::Stream* stream) override
    {
        const std::lock_guard lock(d_mutex);
        for (Side& each : d_sides)
            if (each.stream.get() == &own(stream))
                each.stream.reset();
    }

    size_t getStreamMTU(SoapySDR::Stream* stream) const override { return own(stream).mtu(); }

    int
    activateStream(SoapySDR::Stream* stream, int flags, long long time_ns, size_t count) override
    {
        return switch_stream(own(stream), true, [&](wire::Request& request) {
            request.has_time = flags & SOAPY_SDR_HAS_TIME;
            request.time_ns = air_time(time_ns);
            request.count = count;
        });
    }

    int deactivateStream(SoapySDR::Stream* stream, int flags, long long) override
    {
        if (flags & SOAPY_SDR_HAS_TIME)
            return SOAPY_SDR_NOT_SUPPORTED;
        own(stream).end_burst();
        return switch_stream(own(stream), false, [](wire::Request&) {});
    }

    int readStream(SoapySDR::Stream* stream,
                   void* const* buffers,
                   size_t most,
                   int& flags,
                   long long& time_ns,
                   long timeout_us) override
    {
        if (own(stream).sends())
            return SOAPY_SDR_NOT_SUPPORTED;
        const int result = own(stream).read(buffers, most, flags, time_ns, timeout_us);
        time_ns += flags & SOAPY_SDR_HAS_TIME ? d_time_offset_ns.load() : 0;
        return result;
    }

    int writeStream(SoapySDR::Stream* stream,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time_ns,
                    long timeout_us) override
    {
        if (!own(stream).sends())
            return SOAPY_SDR_NOT_SUPPORTED;
        // Some programs write without activating, since many drivers do not need it.
        if (!side(SOAPY_SDR_TX).active)
            if (const int fault = activateStream(stream, 0, 0, 0))
                return fault;
        return own(stream).write(buffers, count, flags, air_time(time_ns), timeout_us);
    }

    int readStreamStatus(SoapySDR::Stream* stream,
                         size_t& channel_mask,
                         int& flags,
                         long long& time_ns,
                         long timeout_us) override
    {
        if (!own(stream).sends())
            return SOAPY_SDR_NOT_SUPPORTED;
        channel_mask = 1;
        const int result = own(stream).read_status(flags, time_ns, timeout_us);
        time_ns += flags & SOAPY_SDR_HAS_TIME ? d_time_offset_ns.load() : 0;
        return result;
    }

    // Antennas: the names that programs for common radios ask for, which are all one port.

    Names listAntennas(int direction, size_t) const override
    {
        if (direction == SOAPY_SDR_TX)
            return { "TX", "TX/RX", "BAND1", "BAND2", "A" };
        return { "RX", "RX2", "TX/RX", "LNAH", "LNAL", "LNAW", "A_BALANCED" };
    }
    void setAntenna(int direction, size_t, const std::string& name) override
    {
        const std::lock_guard lock(d_mutex);
        side(direction).antenna = name;
    }
    std::string getAntenna(int direction, size_t channel) const override
    {
        const std::lock_guard lock(d_mutex);
        const std::string& name = side(direction).antenna;
        return name.empty() ? listAntennas(direction, channel)[0] : name;
    }

    bool hasDCOffsetMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX; }
    void setDCOffsetMode(int direction, size_t, bool automatic) override
    {
        tune(direction, [&](wire::Tuning& tuning) { tuning.removes_dc = automatic; });
    }
    bool getDCOffsetMode(int direction, size_t) const override
    {
        return tuning(direction).removes_dc;
    }

    // Gain: 0 dB gives the scene's own levels.

    Names listGains(int, size_t) const override { return { "GAIN" }; }
    Range getGainRange(int, size_t) const override
    {
        return { -wire::most_gain_db, wire::most_gain_db };
    }
    Range getGainRange(int direction, size_t channel, const std::string&) const override
    {
        return getGainRange(direction, channel);
    }
    void setGain(int direction, size_t channel, double gain_db) override
    {
        check_range("gain", gain_db, getGainRange(direction, channel));
        tune(direction, [&](wire::Tuning& tuning) { tuning.gains_db[checked(channel)] = gain_db; });
    }
    void setGain(int direction, size_t channel, const std::string& name, double gain_db) override
    {
        if (name == "GAIN")
            setGain(direction, channel, gain_db);
        else
            SoapySDR::log(SOAPY_SDR_WARNING, "gain " + name + " is ignored; the only one is GAIN");
    }
    double getGain(int direction, size_t channel) const override
    {
        return tuning(direction).gains_db[checked(channel)];
    }
    double getGain(int direction, size_t channel, const std::string& name) const override
    {
        return name == "GAIN" ? getGain(direction, channel) : 0;
    }

    // Frequency: it all lies in the one stage, RF. UHD's bridge also asks for BB.

    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    RangeList getFrequencyRange(int, size_t) const override
    {
        return { Range(0, wire::most_frequency_hz) };
    }
    RangeList
    getFrequencyRange(int direction, size_t channel, const std::string& name) const override
    {
        return name == "RF" ? getFrequencyRange(direction, channel) : RangeList{ Range(0, 0) };
    }
    SoapySDR::ArgInfoList getFrequencyArgsInfo(int, size_t) const override { return {}; }
    void setFrequency(int direction, size_t channel, double hertz, const Kwargs&) override
    {
        check_range("frequency", hertz, getFrequencyRange(direction, channel)[0]);
        tune(direction, [&](wire::Tuning& tuning) { tuning.frequency_hz = hertz; });
    }
    void setFrequency(int direction,
                      size_t channel,
                      const std::string& name,
                      double hertz,
                      const Kwargs& arguments) override
    {
        if (name == "RF")
            setFrequency(direction, channel, hertz, arguments);
    }
    double getFrequency(int direction, size_t) const override
    {
        return tuning(direction).frequency_hz;
    }
    double getFrequency(int direction, size_t channel, const std::string& name) const override
    {
        return name == "RF" ? getFrequency(direction, channel) : 0;
    }

    // Rate and bandwidth: the filter always follows the rate.

    RangeList getSampleRateRange(int, size_t) const override
    {
        return { Range(d_facts.rate_hz * wire::least_rate, d_facts.rate_hz * wire::most_rate) };
    }
    std::vector<double> listSampleRates(int, size_t) const override
    {
        return { d_facts.rate_hz / 8, d_facts.rate_hz / 4, d_facts.rate_hz / 2, d_facts.rate_hz };
    }
    void setSampleRate(int direction, size_t channel, double hertz) override
    {
        check_range("sample rate", hertz, getSampleRateRange(direction, channel)[0]);
        tune(direction, [&](wire::Tuning& tuning) { tuning.rate_hz = hertz; });
    }
    double getSampleRate(int direction, size_t) const override { return tuning(direction).rate_hz; }
    RangeList getBandwidthRange(int, size_t) const override
    {
        return { Range(0, d_facts.rate_hz * wire::most_rate) };
    }
    double getBandwidth(int direction, size_t) const override { return tuning(direction).rate_hz; }
    double getMasterClockRate() const override { return d_facts.rate_hz; }
    Names listClockSources() const override { return { "internal" }; }
    std::string getClockSource() const override { return "internal"; }
    Names listTimeSources() const override { return { "internal" }; }
    std::string getTimeSource() const override { return "internal"; }

    // Time.

    bool hasHardwareTime(const std::string& what) const override { return what.empty(); }
    long long getHardwareTime(const std::string& what) const override
    {
        constexpr long long second_ns = 1000000000;
        const long long now_ns = air_now_ns();
        return now_ns - (what == "PPS" ? now_ns % second_ns : 0) + d_time_offset_ns;
    }
    void setHardwareTime(long long time_ns, const std::string& what) override
    {
        constexpr long long second_ns = 1000000000;
        const long long now_ns = air_now_ns();
        // The air's whole seconds are the pulses, so that several programs can agree on the time.
        if (what == "PPS" || what == "UNKNOWN_PPS")
            d_time_offset_ns = time_ns - (now_ns / second_ns + 1) * second_ns;
        else if (what.empty())
            d_time_offset_ns = time_ns - now_ns;
        else if (time_ns != 0)
            SoapySDR::log(SOAPY_SDR_WARNING, "timed commands act at once on the air");
    }

private:
    struct Side
    {
        wire::Tuning tuning{};
        std::string antenna;
        std::unique_ptr<Stream> stream;
        std::atomic<bool> active{ false };
    };

    static Stream& own(SoapySDR::Stream* stream) { return *reinterpret_cast<Stream*>(stream); }
    Side& side(int direction) { return d_sides[direction == SOAPY_SDR_TX]; }
    const Side& side(int direction) const { return d_sides[direction == SOAPY_SDR_TX]; }
    long long air_time(long long time_ns) const
    {
        return static_cast<uint64_t>(time_ns) - static_cast<uint64_t>(d_time_offset_ns);
    }

    size_t checked(size_t channel) const
    {
        check_range("channel", channel, Range(0, d_facts.channels - 1));
        return channel;
    }

    wire::Request request(wire::Verb verb, int direction = SOAPY_SDR_RX) const
    {
        wire::Request made{};
        made.verb = verb;
        wire::put(made.node, d_node);
        made.sends = direction == SOAPY_SDR_TX;
        made.stream = side(direction).stream ? side(direction).stream->number() : 0;
        made.tuning = side(direction).tuning;
        return made;
    }

    void tell(const wire::Request& request)
    {
        if (const std::string warning = wire::text_of(d_connection.ask(request).text);
            !warning.empty())
            SoapySDR::log(SOAPY_SDR_WARNING, warning);
    }

    long long air_now_ns() const
    {
        const std::lock_guard lock(d_mutex);
        return d_connection.ask(request(wire::Verb::describe)).time_ns;
    }

    wire::Tuning tuning(int direction) const
    {
        const std::lock_guard lock(d_mutex);
        return side(direction).tuning;
    }

    template <class Edit>
    void tune(int direction, Edit edit)
    {
        const std::lock_guard lock(d_mutex);
        wire::Request change = request(wire::Verb::tune, direction);
        edit(change.tuning);
        try {
            if (side(direction).stream)
                tell(change);
        } catch (const AirGone& error) { // A slider must not end its program.
            SoapySDR::log(SOAPY_SDR_ERROR, error.what());
        }
        side(direction).tuning = change.tuning;
    }

    template <class Edit>
    int switch_stream(Stream& stream, bool on, Edit edit)
    {
        const int direction = stream.sends() ? SOAPY_SDR_TX : SOAPY_SDR_RX;
        const std::lock_guard lock(d_mutex);
        wire::Request change =
            request(on ? wire::Verb::activate : wire::Verb::deactivate, direction);
        change.epoch = stream.next_epoch();
        edit(change);
        try {
            tell(change);
        } catch (const AirGone&) { // The stream's next read or write says so.
        } catch (const std::runtime_error& error) {
            SoapySDR::log(SOAPY_SDR_ERROR, error.what());
            return SOAPY_SDR_STREAM_ERROR;
        }
        side(direction).active = on;
        return 0;
    }

    const std::string d_folder, d_node;
    std::array<Side, 2> d_sides;
    mutable std::mutex d_mutex; ///< for the sides and the connection
    mutable Connection d_connection;
    const wire::Reply d_facts;
    std::atomic<long long> d_time_offset_ns{ 0 };
};

SoapySDR::KwargsList find(const Kwargs& arguments)
{
    SoapySDR::KwargsList found;
    const std::string wanted = argument(arguments, "node"), air = argument(arguments, "air");
    try {
        Connection connection(wire::folder_of(air));
        wire::Request request{};
        request.verb = wanted.empty() ? wire::Verb::list : wire::Verb::describe;
        wire::put(request.node, wanted);
        const wire::Reply reply = connection.ask(request);
        std::istringstream names(wanted.empty() ? wire::text_of(reply.text) : wanted);
        for (std::string name; std::getline(names, name);) {
            found.push_back({ { "node", name }, { "label", "mpdd air: " + name } });
            if (!air.empty())
                found.back()["air"] = air;
        }
    } catch (const std::exception& error) {
        // A search for any radio is not meant for this driver.
        if (argument(arguments, "driver") == "mpdd")
            SoapySDR::log(SOAPY_SDR_ERROR, error.what());
    }
    return found;
}

SoapySDR::Device* make(const Kwargs& arguments) { return new Device(arguments); }

const SoapySDR::ModuleVersion module_version(MPDD_VERSION);
const SoapySDR::Registry registration("mpdd", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::mpdd::soapy
