#include "fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>
#include <mutex>

namespace gr::mpdd::dsp {

int fast_length(int size)
{
    int length = 4;
    while (length < size)
        length *= 2;
    return length / 4 * 3 >= size ? length / 4 * 3 : length;
}

Fft::Fft(int size, int columns)
    : d_in(size * columns),
      d_out(size * columns),
      d_forward(plan(size, columns, FFTW_FORWARD)),
      d_inverse(plan(size, columns, FFTW_BACKWARD))
{
}

Fft::Plan Fft::plan(int size, int columns, int sign)
{
    // FFTW has one planner for the process, which the stock blocks use too.
    const std::lock_guard lock(gr::fft::planner::mutex());
#ifdef FFTW3F_THREADS
    // The stock blocks begin so too. A planner that began without threads makes them refuse the
    // user's saved plans, and write over them. They also leave their own count of threads set.
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
#endif
    auto* from = reinterpret_cast<fftwf_complex*>(in());
    auto* to = reinterpret_cast<fftwf_complex*>(out());
    // With the second flag, the timed plans of stock blocks do not qualify for reuse. They round
    // differently from run to run.
    constexpr unsigned flags = FFTW_ESTIMATE | FFTW_CONSERVE_MEMORY;
    return Plan(fftwf_plan_many_dft(1, &size, columns, from, nullptr, columns, 1, to, nullptr,
                                    columns, 1, sign, flags));
}

void Fft::Destroy::operator()(fftwf_plan_s* plan) const
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

void Fft::forward() { fftwf_execute(d_forward.get()); }
void Fft::inverse() { fftwf_execute(d_inverse.get()); }

} // namespace gr::mpdd::dsp
