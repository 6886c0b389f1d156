// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/pim/detection.h>

#include "scratch.h"
#include "workers.h"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace gr::pim
{

void detect(const front_end& front, const decider& back, const sample* received, size_t codewords,
            decisions out, size_t threads)
{
    const size_t length = back.length();
    if (front.subcarriers() != length || front.forms() != back.forms())
        throw std::invalid_argument("the front end does not make the forms that the rule needs");

    // Enough codewords to fill the tiles and the trellis's lanes, few enough to stay in the cache.
    const size_t chunk = front.per_subcarrier() || length < 16 ? 32 : 8;
    const size_t item = length * front.antennas();
    std::atomic<size_t> next{0};
    const auto work = [&] {
        thread_local scratch<float> memory;
        float* forms = memory.get(front.forms() * chunk * length);
        for (size_t first; (first = next.fetch_add(chunk)) < codewords;) {
            const size_t count = std::min(chunk, codewords - first);
            front.apply(received + first * item, count, forms, chunk * length);
            back.decide({forms, chunk * length}, count, out.from_codeword(first, length));
        }
    };

    // Waking a thread takes about as long as detecting this many samples.
    constexpr size_t samples_per_thread = 16384;
    share_work(std::min({threads, codewords * item / samples_per_thread, codewords / chunk}), work);
}

} // namespace gr::pim
