// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/pim/matrix.h>

struct fftwf_plan_s;

namespace gr::pim
{

/// FFTW's forward transform of one length. Any thread may make and use one.
class fourier
{
public:
    explicit fourier(size_t length);

    /// Both arrays are aligned to 64 bytes, and apart.
    void operator()(sample* in, sample* out) const;

private:
    fftwf_plan_s* d_plan; // lives as long as the process
};

} // namespace gr::pim
