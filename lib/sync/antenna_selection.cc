// SPDX-License-Identifier: GPL-3.0-or-later
// Antenna selection: generalised selection combining, with a threshold relative to the best. The
// payload's energies are added at equal noise, so an antenna with little signal adds mostly noise.
// With the SNRs r[n], the W weak antennas are those with r[n] < weak_share max(r). They are left
// out if together they add little, or no more than the error of their estimates:
//
//     sum_weak r[n] < max(weak_share sum_all r[n], snr_error (W + 3)).
#include <gnuradio/pim/detail/acquisition.h>

#include <algorithm>
#include <cmath>

namespace gr::pim::detail
{
namespace
{

// 10 dB. It and the 3 above were set by judgement.
constexpr float weak_share = 0.1f;
// The standard error of r[n] in noise alone, from a header of 96 pairs: 1 / sqrt(2 * 96).
constexpr float snr_error = 0.07f;

} // namespace

antenna_selection select_antennas(const std::vector<float>& signal, const std::vector<float>& noise)
{
    std::vector<float> snrs;
    for (size_t n = 0; n < noise.size(); n++)
        snrs.push_back(signal[n] / (noise[n] + 1e-37f));
    antenna_selection chosen;
    chosen.best_snr = *std::max_element(snrs.begin(), snrs.end());
    const float weak = weak_share * chosen.best_snr;
    float sum = 0, weak_sum = 0, weak_count = 0;
    for (const float snr : snrs) {
        sum += snr;
        weak_sum += snr < weak ? snr : 0;
        weak_count += snr < weak;
    }
    const bool without_weak = weak_sum < std::max(weak_share * sum, snr_error * (weak_count + 3));
    for (size_t n = 0; n < snrs.size(); n++) {
        const bool used = without_weak ? snrs[n] >= weak : snrs[n] > 0;
        chosen.gains.push_back(used ? 1 / std::sqrt(noise[n] + 1e-37f) : 0);
        chosen.antennas += used;
    }
    return chosen;
}

} // namespace gr::pim::detail
