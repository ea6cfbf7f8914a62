#include "code.h"

#include "../core/checks.h"
#include "convolutional.h"
#include "uncoded.h"
#include <algorithm>

namespace gr::mpdd::dsp {
namespace {

struct CodeFamily
{
    const char* name;
    int header_id; ///< is on the air and in recordings, so it never changes
    double default_rate;
    int (*coded_bits)(int information_bits, double rate);
    std::unique_ptr<Codec> (*make_codec)();
};

template <class Family>
constexpr CodeFamily family_of(const char* name, int header_id)
{
    return { name, header_id, Family::default_rate, &Family::coded_bits,
             []() -> std::unique_ptr<Codec> { return std::make_unique<Family>(); } };
}

/// The table of codes. Experiments and the command line take their names and rates from it.
constexpr std::array code_families{
    family_of<Uncoded>("none", 0),
    family_of<ConvolutionalCodec>("conv", 1),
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

Code Code::named(const std::string& name)
{
    std::array<const char*, code_families.size()> names;
    std::transform(code_families.begin(), code_families.end(), names.begin(),
                   [](const CodeFamily& family) { return family.name; });
    return Code(choice("fec", name, names));
}

std::optional<Code> Code::with_header_id(int id)
{
    for (const Code& code : all())
        if (code.header_id() == id)
            return code;
    return std::nullopt;
}

const char* Code::name() const { return code_families[d_row].name; }

int Code::header_id() const { return code_families[d_row].header_id; }

int Code::coded_bits(int information_bits) const
{
    return code_families[d_row].coded_bits(information_bits, d_rate);
}

std::unique_ptr<Codec> Code::make_codec() const { return code_families[d_row].make_codec(); }

} // namespace gr::mpdd::dsp
