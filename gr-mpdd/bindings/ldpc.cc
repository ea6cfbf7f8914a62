#include "arrays.h"

#include "dsp/core/size_limits.h"
#include "dsp/fec/ldpc_decoder.h"

namespace gr::mpdd {
namespace {

/// Each call has a decoder of its own, so Python threads can share one code.
class Ldpc
{
public:
    Ldpc(int64_t info_bits, int64_t coded_bits, int64_t iterations)
        : code(dsp::LdpcCode::of_sizes(info_bits, coded_bits)),
          iterations(dsp::in_range("iterations", iterations, 1, dsp::limits::max_iterations))
    {
    }

    Array<uint8_t> encode(const py::object& given) const
    {
        const py::module_ numpy = py::module_::import("numpy");
        const py::array values = numpy.attr("asarray")(given);
        Array<uint8_t> coded(blocks_of("bits", values, code.information_bits(), code.coded_bits()));
        const py::object others =
            values[numpy.attr("not_equal")(values, 0) & numpy.attr("not_equal")(values, 1)];
        if (py::len(others) > 0)
            dsp::require(false, "a bit", std::string(py::str(others[py::int_(0)])), "0 or 1");
        const Array<uint8_t> bits(values);
        uint8_t* out = coded.mutable_data();
        {
            const py::gil_scoped_release release;
            for (py::ssize_t b = 0; b < bits.size() / code.information_bits(); ++b)
                code.encode(bits.data() + b * code.information_bits(), out + b * code.coded_bits());
        }
        return coded;
    }

    std::pair<Array<uint8_t>, Array<bool>> decode_checked(const py::object& given) const
    {
        const Array<float> llrs = llrs_of(given);
        const Shape shape = blocks_of("llr", llrs, code.coded_bits(), code.information_bits());
        Array<uint8_t> bits(shape);
        Array<bool> passed(Shape(shape.begin(), shape.end() - 1));
        uint8_t* out = bits.mutable_data();
        bool* flags = passed.mutable_data();
        for_each_block(llrs, [&](dsp::LdpcDecoder& decoder, const float* block, py::ssize_t b) {
            flags[b] = decoder.decode(code, block, out + b * code.information_bits());
        });
        return { bits, passed };
    }

    Array<float> extrinsic(const py::object& given) const
    {
        const Array<float> llrs = llrs_of(given);
        Array<float> result(blocks_of("llr", llrs, code.coded_bits(), code.coded_bits()));
        float* out = result.mutable_data();
        for_each_block(llrs, [&](dsp::LdpcDecoder& decoder, const float* block, py::ssize_t b) {
            decoder.extrinsic(code, block, out + b * code.coded_bits());
        });
        return result;
    }

    const dsp::LdpcCode code;
    const int iterations;

private:
    /// The shape of the result, whose blocks have `result` items for each `items` of the array.
    static Shape blocks_of(const char* name, const py::array& array, int items, int result)
    {
        Shape shape = shape_of(array);
        require_shape(!shape.empty() && shape.back() == items, name, array, "(blocks, ", items,
                      ") or (", items, ",)");
        shape.back() = result;
        return shape;
    }

    static Array<float> llrs_of(const py::object& given)
    {
        const py::array values = py::module_::import("numpy").attr("asarray")(given);
        dsp::require(values.dtype().kind() == 'f' || values.dtype().kind() == 'i', "llr's type",
                     std::string(py::str(values.dtype())), "real and signed");
        return values;
    }

    template <class Visit>
    void for_each_block(const Array<float>& llrs, Visit visit) const
    {
        const py::gil_scoped_release release;
        dsp::LdpcDecoder decoder(iterations);
        for (py::ssize_t b = 0; b < llrs.size() / code.coded_bits(); ++b)
            visit(decoder, llrs.data() + b * code.coded_bits(), b);
    }
};

} // namespace

void bind_ldpc(py::module_& module)
{
    py::class_<Ldpc>(module, "Ldpc",
                     R"(One code block of the 5G NR LDPC code (TS 38.212), with rate matching.

Blocks run along the first axis of an array, and a single block's axis may be left out. A bit takes
a byte, and a positive LLR means 1.

info_bits: from 12 to 8,448.
coded_bits: for a code rate from 1/5 to 0.92.
iterations: the most that the layered min-sum decoder runs. It stops once every check is met.)")
        .def(py::init<int64_t, int64_t, int64_t>(), "info_bits"_a, "coded_bits"_a, py::kw_only(),
             "iterations"_a = dsp::LdpcDecoder::usual_iterations)
        .def_property_readonly("info_bits",
                               [](const Ldpc& self) { return self.code.information_bits(); })
        .def_property_readonly("coded_bits",
                               [](const Ldpc& self) { return self.code.coded_bits(); })
        .def_property_readonly("base_graph",
                               [](const Ldpc& self) { return self.code.base_graph().number; })
        .def_property_readonly("lifting_size",
                               [](const Ldpc& self) { return self.code.graph().lifting_size; })
        .def("encode", &Ldpc::encode, "bits"_a, "From (blocks, info_bits) to (blocks, coded_bits).")
        .def(
            "decode",
            [](const Ldpc& self, const py::object& llr) { return self.decode_checked(llr).first; },
            "llr"_a,
            "The likeliest information bits, from LLRs of any scale. A block with a NaN fails, and "
            "gives zeros.")
        .def("decode_checked", &Ldpc::decode_checked, "llr"_a,
             "As `decode`, and for each block whether it met every parity check.")
        .def("extrinsic", &Ldpc::extrinsic, "llr"_a,
             "For each coded bit, the LLR that the other bits give it. `llr` must be true LLRs.")
        .def(py::pickle(
            [](const Ldpc& self) {
                return std::tuple(self.code.information_bits(), self.code.coded_bits(),
                                  self.iterations);
            },
            [](const std::tuple<int, int, int>& sizes) {
                return std::make_from_tuple<Ldpc>(sizes);
            }));
}

} // namespace gr::mpdd
