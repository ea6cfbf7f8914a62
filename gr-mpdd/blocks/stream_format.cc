#include "stream_format.h"

#include "dsp/core/checks.h"
#include "dsp/core/taps.h"

namespace gr::mpdd {
namespace {

using dsp::require;

constexpr long csi_version = 1;

std::string shown(const pmt::pmt_t& value)
{
    if (pmt::is_symbol(value) || pmt::is_number(value) || pmt::is_bool(value))
        return pmt::write_string(value).substr(0, 60);
    return "of another type";
}

[[noreturn]] void refuse(const std::string& name, const pmt::pmt_t& value, const char* allowed)
{
    throw std::invalid_argument(dsp::text(name, " is ", shown(value), "; it must be ", allowed));
}

const pmt::pmt_t& field(const Fields& fields, const std::string& name)
{
    const auto found = fields.find(name);
    if (found == fields.end())
        throw std::invalid_argument(name + " is missing");
    return found->second;
}

template <class T>
std::vector<dsp::Complex> widened(const std::vector<T>& values)
{
    return { values.begin(), values.end() };
}

dsp::Complex number(const pmt::pmt_t& value, const std::string& name)
{
    if (!pmt::is_number(value))
        refuse(name, value, "a number or a vector of numbers");
    return pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value))
                                 : pmt::to_complex(value);
}

/// Takes whatever `pmt.to_pmt` makes of a number, a list, a tuple or a usual NumPy array.
std::vector<dsp::Complex> numbers(const Fields& fields, const std::string& name)
{
    const pmt::pmt_t& value = field(fields, name);
    if (pmt::is_c64vector(value))
        return pmt::c64vector_elements(value);
    if (pmt::is_c32vector(value))
        return widened(pmt::c32vector_elements(value));
    if (pmt::is_f64vector(value))
        return widened(pmt::f64vector_elements(value));
    if (pmt::is_f32vector(value))
        return widened(pmt::f32vector_elements(value));
    if (pmt::is_s64vector(value))
        return widened(pmt::s64vector_elements(value));
    if (pmt::is_s32vector(value))
        return widened(pmt::s32vector_elements(value));
    if (!pmt::is_vector(value) && !pmt::is_tuple(value))
        return { number(value, name) };
    std::vector<dsp::Complex> values;
    const pmt::pmt_t items = pmt::to_tuple(value);
    for (size_t i = 0; i < pmt::length(value); ++i)
        values.push_back(number(pmt::tuple_ref(items, i), name));
    return values;
}

std::vector<double> reals(const Fields& fields, const std::string& name)
{
    if (pmt::is_f64vector(field(fields, name)))
        return pmt::f64vector_elements(field(fields, name));
    std::vector<double> values;
    for (const dsp::Complex value : numbers(fields, name)) {
        require(value.imag() == 0, name, value, "real");
        values.push_back(value.real());
    }
    return values;
}

double real(const Fields& fields, const std::string& name)
{
    const std::vector<double> values = reals(fields, name);
    require(values.size() == 1, "the length of " + name, values.size(), 1);
    return values[0];
}

std::vector<dsp::Path> paths_of(const Fields& fields, int rx, std::optional<int> sent)
{
    const std::vector<double> delays = reals(fields, "delay_samples");
    const std::vector<double> dopplers = reals(fields, "doppler_hz");
    const std::vector<dsp::Complex> gains = numbers(fields, "gain");
    const size_t count = delays.size();
    const int tx = sent.value_or(gains.size() / std::max<size_t>(count * rx, 1));
    const size_t pairs = rx * tx;
    require(dopplers.size() == count, "the length of doppler_hz", dopplers.size(), count,
            ", like that of delay_samples");
    require(gains.size() == count * pairs, "the length of gain", gains.size(), count * pairs, ": ",
            count, " paths x ", rx, " received x ", tx, " sent streams");
    const dsp::Interpolator kind = dsp::interpolator_named(
        fields.count("interpolator") ? shown(fields.at("interpolator")) : "standard");
    std::vector<dsp::Path> paths;
    paths.reserve(count);
    for (size_t p = 0; p < count; ++p)
        paths.push_back({ delays[p],
                          dopplers[p],
                          rx,
                          tx,
                          { gains.begin() + p * pairs, gains.begin() + (p + 1) * pairs },
                          kind });
    return paths;
}

} // namespace

const pmt::pmt_t& frame_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_frame");
    return key;
}

const pmt::pmt_t& csi_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_csi");
    return key;
}

const pmt::pmt_t& priors_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_priors");
    return key;
}

const pmt::pmt_t& command_key()
{
    static const pmt::pmt_t key = pmt::intern("mpdd_command");
    return key;
}

Fields fields_of(const pmt::pmt_t& dictionary)
{
    if (pmt::is_pair(dictionary) && pmt::is_symbol(pmt::car(dictionary)))
        return { { pmt::symbol_to_string(pmt::car(dictionary)), pmt::cdr(dictionary) } };
    Fields fields;
    for (pmt::pmt_t rest = dictionary; !pmt::is_null(rest); rest = pmt::cdr(rest)) {
        if (!pmt::is_pair(rest) || !pmt::is_pair(pmt::car(rest)))
            refuse("the value", dictionary, "a dictionary");
        if (pmt::is_symbol(pmt::caar(rest)))
            fields.emplace(pmt::symbol_to_string(pmt::caar(rest)), pmt::cdar(rest));
    }
    return fields;
}

uint64_t read_count(const pmt::pmt_t& value, const std::string& name)
{
    if (!pmt::is_uint64(value) && !(pmt::is_integer(value) && pmt::to_long(value) >= 0))
        refuse(name, value, "a whole number of samples, 0 or more");
    return pmt::to_uint64(value);
}

pmt::pmt_t dictionary_of(const Entries& fields)
{
    pmt::pmt_t dictionary = pmt::make_dict();
    for (auto each = fields.rbegin(); each != fields.rend(); ++each)
        dictionary = pmt::dict_add(dictionary, pmt::intern(each->first), each->second);
    return dictionary;
}

void add_paths(Entries& entries, const std::vector<dsp::Path>& paths)
{
    std::vector<double> delays, dopplers;
    std::vector<dsp::Complex> gains;
    for (const dsp::Path& path : paths) {
        delays.push_back(path.delay_samples);
        dopplers.push_back(path.doppler_hz);
        gains.insert(gains.end(), path.gain.begin(), path.gain.end());
    }
    entries.emplace_back("delay_samples", pmt::init_f64vector(delays.size(), delays));
    entries.emplace_back("doppler_hz", pmt::init_f64vector(dopplers.size(), dopplers));
    entries.emplace_back("gain", pmt::init_c64vector(gains.size(), gains));
}

pmt::pmt_t write_csi(const dsp::ChannelState& state, uint64_t channels)
{
    Entries entries{ { "version", pmt::from_long(csi_version) },
                     { "sample_rate_hz", pmt::from_double(state.sample_rate_hz) },
                     { "reference_sample", pmt::from_uint64(state.reference_sample) } };
    add_paths(entries, state.paths);
    entries.emplace_back("noise_power",
                         pmt::init_f64vector(state.noise_power.size(), state.noise_power));
    if (!state.paths.empty() && state.paths[0].interpolator != dsp::Interpolator::standard)
        entries.emplace_back("interpolator", pmt::intern(name_of(state.paths[0].interpolator)));
    if (channels > 1)
        entries.emplace_back("channels", pmt::from_uint64(channels));
    return dictionary_of(entries);
}

uint64_t channels_of(const pmt::pmt_t& csi)
{
    const Fields fields = fields_of(csi);
    return fields.count("channels") ? read_count(fields.at("channels"), "channels") : 1;
}

dsp::ChannelState read_csi(const pmt::pmt_t& csi, int rx, std::optional<int> tx)
{
    const Fields fields = fields_of(csi);
    const double version = real(fields, "version");
    require(version == csi_version, "version", version, csi_version);
    return { paths_of(fields, rx, tx), real(fields, "sample_rate_hz"),
             read_count(field(fields, "reference_sample"), "reference_sample"),
             reals(fields, "noise_power") };
}

dsp::Change read_command(const Fields& fields, int rx, int tx)
{
    dsp::Change change;
    for (const auto& [key, value] : fields) {
        if (key == "noise_power")
            change.noise_power = real(fields, key);
        else if (key == "reference_sample")
            change.reference_sample = read_count(value, key);
        else
            require(key == "delay_samples" || key == "doppler_hz" || key == "gain", "a key", key,
                    "delay_samples, doppler_hz, gain, reference_sample, noise_power or at_sample; "
                    "a scenario's channel also takes scenario, overrides, phases and snr_db");
    }
    if (!change.noise_power || fields.size() > 1)
        change.paths = paths_of(fields, rx, tx);
    return change;
}

} // namespace gr::mpdd
