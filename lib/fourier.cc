// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"

#include "scratch.h"

#include <fftw3.h>

#include <map>
#include <mutex>

namespace gr::pim
{

fourier::fourier(size_t length)
{
    static std::mutex guard;
    static std::map<size_t, fftwf_plan> plans;
    const std::lock_guard<std::mutex> held(guard);
    // GNU Radio's blocks plan in the same library, under a lock of their own.
    if (plans.empty())
        fftwf_make_planner_thread_safe();
    fftwf_plan& plan = plans[length];
    if (!plan) {
        scratch<sample> in, out;
        // A measured plan would round differently from one run to the next.
        plan = fftwf_plan_dft_1d(int(length), reinterpret_cast<fftwf_complex*>(in.get(length)),
                                 reinterpret_cast<fftwf_complex*>(out.get(length)), FFTW_FORWARD,
                                 FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    }
    d_plan = plan;
}

void fourier::operator()(sample* in, sample* out) const
{
    fftwf_execute_dft(d_plan, reinterpret_cast<fftwf_complex*>(in),
                      reinterpret_cast<fftwf_complex*>(out));
}

} // namespace gr::pim
