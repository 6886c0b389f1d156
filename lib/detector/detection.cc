// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detection.h>

#include "simd/scratch.h"
#include "simd/workers.h"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace gr::pim
{

void detect(const front_end& front, const decider& back, const sample* received, size_t codewords,
            decisions out, size_t threads, const front_end* screen)
{
    const size_t length = back.length();
    if (front.subcarriers() != length || front.forms() != back.forms())
        throw std::invalid_argument("the front end does not make the forms that the rule needs");
    if (screen && (screen->subcarriers() != length || screen->antennas() != front.antennas() ||
                   screen->forms() != 2 * back.forms() || !back.takes_costs()))
        throw std::invalid_argument("the screen does not make a cost and a bound for each level");
    if (out.reliability)
        screen = nullptr;

    // Enough codewords to fill the tiles and the trellis's lanes, few enough to stay in the cache.
    const size_t chunk = front.per_subcarrier() || length < 16 ? 32 : 8;
    const size_t item = length * front.antennas();
    std::atomic<size_t> next{0};
    const auto work = [&] {
        thread_local scratch<float> memory;
        const size_t stride = chunk * length;
        float* forms = memory.get((screen ? screen : &front)->forms() * stride);
        const auto decide = [&](size_t first, size_t count) {
            float* const own = forms + first % chunk * length;
            front.apply(received + first * item, count, own, stride);
            back.decide({own, stride}, count, out.from_codeword(first, length));
        };
        // On a channel unlike its statistics the screen may be wasted, so a failure rests it.
        constexpr size_t chunks_of_rest = 16;
        size_t rest = 0;
        for (size_t first; (first = next.fetch_add(chunk)) < codewords;) {
            const size_t count = std::min(chunk, codewords - first);
            if (!screen || rest) {
                decide(first, count);
                rest -= rest > 0;
                continue;
            }
            screen->apply(received + first * item, count, forms, stride);
            size_t doubtful = 0;
            for (size_t c = 0; c < count; c++) {
                uint8_t* const levels = out.levels + (first + c) * length;
                if (!back.decide_if_certain(forms + c * length, stride, levels)) {
                    decide(first + c, 1);
                    doubtful++;
                }
            }
            rest = 4 * doubtful >= 3 * count ? chunks_of_rest : 0;
        }
    };

    // Waking a thread takes about as long as detecting this many samples.
    constexpr size_t samples_per_thread = 16384;
    share_work(std::min({threads, codewords * item / samples_per_thread, codewords / chunk}), work);
}

} // namespace gr::pim
