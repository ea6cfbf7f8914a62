#pragma once

#include "bindings.h"
#include "dsp/core/checks.h"
#include "dsp/estimation/antenna_array.h"

/// What the kernels' bindings share.
namespace gr::mpdd {

using Shape = std::vector<py::ssize_t>;

inline Shape shape_of(const py::array& array)
{
    return { array.shape(), array.shape() + array.ndim() };
}

template <class... Parts>
void require_shape(bool ok, const char* name, const py::array& array, const Parts&... allowed)
{
    if (!ok)
        dsp::require(false, dsp::text(name, "'s shape"), std::string(py::repr(array.attr("shape"))),
                     allowed...);
}

/// Pointers to the `count` equal parts of an array.
template <class T>
std::vector<T*> streams_of(T* data, size_t size, int count)
{
    std::vector<T*> streams;
    for (int i = 0; i < count; ++i)
        streams.push_back(data + i * (size / count));
    return streams;
}

/// An array that owns the values, without a copy.
template <class T>
py::array array_of(std::unique_ptr<std::vector<T>> values, const Shape& shape)
{
    T* data = values->data();
    const py::capsule owner(values.release(),
                            [](void* held) { delete static_cast<std::vector<T>*>(held); });
    return Array<T>(shape, data, owner);
}

inline std::vector<uint64_t> starts_of(const py::object& given, size_t frames)
{
    std::vector<uint64_t> starts;
    for (const py::handle start : py::module_::import("numpy").attr("ravel")(given))
        starts.push_back(count_of(py::reinterpret_borrow<py::object>(start), "a frame's start"));
    dsp::require(starts.size() == frames, "the length of frame_starts", starts.size(), frames,
                 ", one for each frame");
    return starts;
}

/// From the argument `END_positions_wl`.
std::optional<dsp::AntennaArray> antennas_at(const std::string& end,
                                             const std::optional<Array<double>>& positions);

inline void warn(const std::string& message)
{
    py::module_::import("warnings").attr("warn")(message);
}

/// A kernel that Python threads may share: calls run without the GIL, one at a time.
template <class Kernel>
class Shared
{
public:
    explicit Shared(std::unique_ptr<Kernel> kernel) : d_kernel(std::move(kernel)) {}

    Kernel& kernel() { return *d_kernel; }

    template <class Call>
    auto alone(Call call)
    {
        const py::gil_scoped_release release;
        const std::lock_guard lock(d_mutex);
        return call();
    }

private:
    std::unique_ptr<Kernel> d_kernel;
    std::mutex d_mutex;
};

} // namespace gr::mpdd
