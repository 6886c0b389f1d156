// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"

#include <gnuradio/pim/simd.h>

#include <cstdlib>

PYBIND11_MODULE(_native, m)
{
    using namespace gr::pim;
    m.doc() = "The kernels of gr-pim: arrays in, arrays out, the GIL released. Private.";
    m.def("simd_targets", simd_targets);
    m.def("simd_target", simd_target);
    m.def("set_simd_target", set_simd_target);
    if (const char* name = std::getenv("GR_PIM_SIMD"); name && *name)
        set_simd_target(name);

    bindings::bind_ranking(m);
    bindings::bind_detection(m);
    bindings::bind_random(m);
    bindings::bind_stream(m);
    bindings::bind_link(m);
    bindings::bind_coherent(m);
    bindings::bind_interference(m);
}
