import numpy as np
from gnuradio.pim.link import Resampler
from numpy.testing import assert_allclose
from support import TestCase


def tone(hertz, rate, count):
    return np.exp(2j * np.pi * hertz / rate * np.arange(count)).astype(np.complex64)[:, None]


class qa_resampling(TestCase):
    def test_the_band_passes_with_no_delay_however_it_is_cut(self):
        for given, wanted in ((2.4e6, 1e6), (1.024e6, 1e6), (1e6, 2e6), (1e8 / 96, 1e6)):
            resampler, x = Resampler(given, wanted, shift=50e3), tone(-400e3, given, 20_000)
            y = np.vstack([*map(resampler, np.split(x, [1, 5, 3000, 3001])), resampler.flush(1)])
            count = int(len(x) * wanted / given)
            self.assertGreaterEqual(len(y), count)
            assert_allclose(y[50 : count - 50], tone(-450e3, wanted, count)[50:-50], atol=0.005)

    def test_what_would_alias_is_fifty_decibels_down(self):
        y = Resampler(2.4e6, 1e6)(tone(560e3, 2.4e6, 20_000))
        self.assertLess(abs(y[50:]).max(), 10 ** (-50 / 20))
        self.refuses("too far", Resampler, 2.4, 1e6)
