"""The kernels of interference rejection against their twins, on every SIMD target."""

import numpy as np
from gnuradio.pim import _native
from gnuradio.pim.reference.link import interference as twins
from numpy.testing import assert_allclose
from support import TestCase, gaussian, kernel_tests

# Samples, antennas and order. A tile has 96 samples, and a vector up to 8 antennas.
SHAPES = (1, 1, 0), (17, 1, 16), (200, 2, 8), (101, 3, 5), (196, 8, 4), (97, 21, 1), (130, 64, 0)


@kernel_tests
class qa_interference_kernels(TestCase):
    def agree(self, name, *arguments):
        single = {"c": np.complex64, "f": np.float32}
        given = [a.astype(single[a.dtype.kind]) if np.ndim(a) else a for a in arguments]
        expected = getattr(twins, name)(*given)
        tolerance = 1e-5 * abs(expected).max()
        self.on_every_target(
            lambda: assert_allclose(getattr(_native, name)(*given), expected, atol=tolerance)
        )

    def test_the_scatter_and_the_filter(self):
        rng = np.random.default_rng(0)
        for length, antennas, order in SHAPES:
            y, dc = gaussian(rng, length, antennas), gaussian(rng, antennas)
            self.agree("stacked_scatter", y, dc, order)
            for outputs in {1, antennas}:
                taps = gaussian(rng, order + 1, antennas, outputs)
                self.agree("apply_filter", y, dc, taps)
                taps[-1] = np.triu(taps[-1])
                self.agree("apply_filter", y, dc, taps)

    def test_per_tone_equalisation_and_the_regression(self):
        rng = np.random.default_rng(1)
        for (_, inputs, order), carriers in zip(SHAPES, (8, 33, 96, 17, 40, 9, 24)):
            planes = rng.normal(size=(5, inputs + order % 2, 2, carriers))
            edges, taps = gaussian(rng, 5, order, inputs), gaussian(rng, order + 1, inputs, inputs)
            angles = rng.uniform(0, 7, carriers)
            rotations, channel = np.array([np.cos(angles), np.sin(angles)]), planes[0, :inputs]
            self.agree("per_tone_outputs", planes, edges, taps, rotations, channel)
            sent = rng.choice([-1, 0, 0.5, 2], (5, carriers))
            self.agree("regression_sums", planes, rng.normal(size=(5, 2, carriers)), sent)

    def test_shapes_that_do_not_fit_are_refused(self):
        y, dc, taps = np.zeros((4, 2)), np.zeros(2), np.zeros((2, 2, 2))
        planes, row = np.zeros((1, 1, 2, 8)), np.zeros((2, 8))
        for call in (
            lambda: _native.stacked_scatter(y, dc, 4),
            lambda: _native.stacked_scatter(y, dc[:1], 0),
            lambda: _native.apply_filter(y[:1], dc, taps),
            lambda: _native.apply_filter(y, dc, taps[:, :1]),
            lambda: _native.per_tone_outputs(planes, np.zeros((1, 1, 2)), taps, row, [row, row]),
            lambda: _native.regression_sums(planes[..., :7], [row[:, :7]], row[:1, :7]),
        ):
            self.assertRaises(ValueError, call)
