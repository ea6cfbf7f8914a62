// Compiles the file that HWY_TARGET_INCLUDE names once for each instruction set. That file includes
// this one again each time, so there is no guard.

// The kernels keep vectors in arrays, which needs a size that the compiler knows. Scalable vectors
// (Arm's SVE and RISC-V's V) have none, so Arm runs NEON.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#include <hwy/foreach_target.h>
