import numpy as np
from gnuradio.pim import _native
from gnuradio.pim.reference.link import stream
from numpy.testing import assert_allclose
from support import TestCase, gaussian, kernel_tests

RNG = np.random.default_rng


@kernel_tests
class qa_stream(TestCase):
    def test_the_receivers_kernels_equal_their_twins(self):
        def check():
            for antennas in (1, 3, 17, 65):
                y, dc = gaussian(RNG(0), 211, antennas), gaussian(RNG(1), antennas)
                for length in (0, 41, 42, 211):
                    found, expected = (f.repetition(y[:length], 32, 8) for f in (_native, stream))
                    assert_allclose(found, expected, atol=1e-3)
                arguments = y, 3, 51, 80, dc, 0.0123
                assert_allclose(
                    _native.cut_windows(*arguments), stream.cut_windows(*arguments), atol=1e-5
                )
                self.refuses("past the samples", _native.cut_windows, y, 3, 52, 80, dc, 0)

        self.on_every_target(check)

    def test_bindings_take_any_array_layout(self):
        y = gaussian(RNG(0), 64, 6)
        frozen = np.asfortranarray(y)
        frozen.flags.writeable = False
        for variant in (frozen, np.repeat(y, 2, axis=0)[::2]):
            assert_allclose(
                _native.repetition(variant, 8, 8), stream.repetition(y, 8, 8), atol=1e-4
            )
        self.assertEqual(_native.cut_windows(y[:0], 0, 9, 9, y[0], 0).shape, (0, 9, 6))
        self.assertEqual(_native.cut_windows(y[:, :0], 2, 9, 9, y[0, :0], 0).shape, (2, 9, 0))
