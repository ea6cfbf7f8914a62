#include "simd.h"

#include "../core/checks.h"
#include <cstdlib>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/simd.cc"
#include "targets-inl.h"
#include "floats-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::mpdd::dsp::simd::HWY_NAMESPACE {

int64_t Target() { return HWY_TARGET; }
int LaneCount() { return static_cast<int>(hn::Lanes(Floats())); }

} // namespace gr::mpdd::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::mpdd::dsp::simd {

HWY_EXPORT(Target);
HWY_EXPORT(LaneCount);

bool simd_enabled()
{
    static const bool enabled = [] {
        const char* value = std::getenv("MPDD_SIMD");
        return !value || !*value || choice("MPDD_SIMD", value, std::array{ "on", "off" }) == 0;
    }();
    return enabled;
}

std::string simd_target() { return hwy::TargetName(MPDD_DISPATCH(Target)()); }
int lanes() { return MPDD_DISPATCH(LaneCount)(); }

} // namespace gr::mpdd::dsp::simd
#endif
