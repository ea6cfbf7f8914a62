#include "code.h"

#include "../core/checks.h"
#include "convolutional.h"
#include "ldpc_codec.h"
#include "uncoded.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

struct CodeFamily
{
    const char* name;
    int header_id; ///< is on the air and in recordings, so it never changes
    double default_rate, min_rate, max_rate;
    bool gives_feedback;
    int (*coded_bits)(const TransportBlock& block);
    std::unique_ptr<Codec> (*make_codec)();
};

template <class Family>
constexpr CodeFamily family_of(const char* name, int header_id)
{
    return { name,
             header_id,
             Family::default_rate,
             Family::min_rate,
             Family::max_rate,
             Family::gives_feedback,
             &Family::coded_bits,
             []() -> std::unique_ptr<Codec> { return std::make_unique<Family>(); } };
}

/// The table of codes. Experiments and the command line take their names and rates from it.
constexpr std::array code_families{
    family_of<Uncoded>("none", 0),
    family_of<ConvolutionalCodec>("conv", 1),
    family_of<LdpcCodec>("ldpc", 2),
};

} // namespace

Code::Code(size_t row) : d_row(row), d_rate(code_families[row].default_rate) {}

std::vector<Code> Code::all()
{
    std::vector<Code> codes;
    for (size_t row = 0; row < code_families.size(); ++row)
        codes.push_back(Code(row));
    return codes;
}

Code Code::named(const std::string& name, std::optional<double> rate)
{
    std::array<const char*, code_families.size()> names;
    std::transform(code_families.begin(), code_families.end(), names.begin(),
                   [](const CodeFamily& family) { return family.name; });
    Code code(choice("fec", name, names));
    if (!rate)
        return code;
    const CodeFamily& family = code_families[code.d_row];
    if (family.min_rate == family.max_rate)
        require(*rate == family.min_rate, "code_rate", *rate, family.min_rate, " for fec ",
                family.name, ", or left out; fec ldpc has the rates from 1/5 to ",
                LdpcCodec::max_rate);
    code.d_rate = std::round(*rate * rate_parts) / rate_parts;
    require(code.d_rate >= family.min_rate && code.d_rate <= family.max_rate, "code_rate", *rate,
            "from ", family.min_rate, " to ", family.max_rate);
    return code;
}

std::optional<Code> Code::from_header(int id, int header_rate)
{
    for (Code code : all()) {
        const CodeFamily& family = code_families[code.d_row];
        if (header_rate != 0)
            code.d_rate = 1.0 * header_rate / rate_parts;
        if (family.header_id == id && code.header_rate() == header_rate &&
            code.d_rate >= family.min_rate && code.d_rate <= family.max_rate)
            return code;
    }
    return std::nullopt;
}

const char* Code::name() const { return code_families[d_row].name; }

int Code::header_id() const { return code_families[d_row].header_id; }

int Code::header_rate() const
{
    const CodeFamily& family = code_families[d_row];
    return family.min_rate == family.max_rate ? 0 : std::lround(d_rate * rate_parts);
}

int Code::coded_bits(int information_bits, int bits_per_symbol) const
{
    return code_families[d_row].coded_bits({ information_bits, d_rate, bits_per_symbol });
}

bool Code::gives_feedback() const { return code_families[d_row].gives_feedback; }

std::unique_ptr<Codec> Code::make_codec() const { return code_families[d_row].make_codec(); }

} // namespace gr::mpdd::dsp
