import functools

import numpy as np
from gnuradio import pim
from gnuradio.pim import _native
from gnuradio.pim.detector import find_basis
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    METHODS,
    PAPER,
    TestCase,
    covariances,
    kernel_tests,
    random_covariance,
    simd_target,
    transmit,
)

C = pim.covariance.exponential(64, 0.7)


@kernel_tests
class qa_detector(TestCase):
    def check_twin(self, detector, y, expected, costs):
        levels, margins, metrics = expected
        clear = margins > 1e-3  # below that, single precision may decide either way
        self.assertGreater(clear.mean(), 0.5)
        assert_array_equal(detector.detect(y)[clear], levels[clear])
        assert_allclose(detector.reliability(y), margins, rtol=1e-3, atol=2e-3)
        assert_allclose(detector.metrics(y), metrics, rtol=1e-3, atol=1e-3)
        assert_allclose(detector.costs(y), costs, rtol=1e-4, atol=2e-3)

    def test_native_equals_reference(self):
        code = pim.Code((3, 2, 2))
        for antennas in (1, 2, 3, 8, 17, 65):
            for name, covariance in covariances(antennas, code.length).items():
                _, noise, y = transmit(code, covariance, 6, 37)
                for method in METHODS:
                    twin = pim.reference.Detector(code, covariance, noise, method)
                    detector = pim.Detector(code, covariance, noise, method)
                    with self.subTest(antennas=antennas, covariance=name, method=method):
                        self.on_every_target(
                            functools.partial(
                                self.check_twin, detector, y, twin._engine.decide(y), twin.costs(y)
                            )
                        )

    @given(
        st.lists(st.integers(1, 5), min_size=2, max_size=16),
        st.integers(2, 40),
        st.sampled_from(["ml", "abque", "hsnr", "ed"]),
        st.sampled_from(_native.simd_targets()),
    )
    def test_any_size_and_unequal_noise(self, partition, antennas, method, target):
        code, covariance = pim.Code(partition), random_covariance(antennas)
        noise = np.linspace(0.05, 0.5, antennas)
        y = transmit(code, covariance, 10, 3)[2]
        twin = pim.reference.Detector(code, covariance, noise, method)
        with simd_target(target):
            found = pim.Detector(code, covariance, noise, method).reliability(y)
        assert_allclose(found, twin.reliability(y), rtol=1e-3, atol=2e-3)

    def test_structure_is_recognised_only_where_it_is(self):
        bases = {name: find_basis(c[None]) for name, c in covariances(64, 1).items() if c.ndim == 2}
        self.assertEqual(np.count_nonzero(bases["real Toeplitz"].rows), 64 * 64 // 2)
        self.assertTrue(bases["Hermitian Toeplitz"].fold)
        self.assertFalse(np.iscomplexobj(bases["Hermitian Toeplitz"].rows))
        self.assertEqual(bases["low rank"].rows.shape, (1, 16, 64))
        self.assertEqual(bases["rank one"].rows.shape, (1, 1, 64))
        self.assertFalse(find_basis((C + 1e-9 * np.diag(np.arange(64)))[None]).fold)

    def test_ml_is_the_likelihood_of_the_full_covariance(self):
        code, covariance = pim.Code((2, 2, 2)), random_covariance(5)
        _, noise, y = transmit(code, covariance, 0, 50)
        full = code.amplitudes[:, None, None] ** 2 * covariance + noise * np.eye(5)
        costs = np.einsum("bkm,lmn,bkn->bkl", y.conj(), np.linalg.inv(full), y).real
        costs += np.linalg.slogdet(full)[1]
        search = pim.reference.Detector(code, covariance, noise, "exhaustive")
        for method in ("ml", "viterbi"):
            detector = pim.Detector(code, covariance, noise, method)
            assert_allclose(detector.costs(y), costs - costs.min(-1, keepdims=True), atol=1e-4)
            assert_array_equal(detector.detect(y), search.detect(y))
            assert_allclose(detector.reliability(y), search.reliability(y), atol=1e-4)

    def test_viterbi_equals_ml_in_the_papers_setting(self):
        _, noise, y = transmit(PAPER, C, -3, 3000)
        ml, viterbi = (pim.Detector(PAPER, C, noise, m).detect(y) for m in ("ml", "viterbi"))
        assert_array_equal(ml, viterbi)

    def test_isotropic_reliability_is_the_papers_closed_form(self):
        _, noise, y = transmit(PAPER, np.eye(16), 3, 100)
        u, v = np.sort((abs(y) ** 2).sum(axis=-1)), 1 / (PAPER.amplitudes**2 + noise)
        expected = ((u[:, 8::8] - u[:, 7:31:8]) * -np.diff(v)).min(axis=1)
        for method in METHODS:
            found = pim.Detector(PAPER, np.eye(16), noise, method).reliability(y)
            assert_allclose(found, expected, atol=1e-4)

    def test_metrics_are_unbiased_at_any_noise_power(self):
        """On each subcarrier, within four standard errors."""
        covariance = covariances(8, PAPER.length)["Toeplitz per subcarrier"]
        levels, noise, y = transmit(PAPER, covariance, 12, 4000)
        for method in ("ed", "hsnr"):
            errors = pim.Detector(PAPER, covariance, noise, method).metrics(y)
            errors -= PAPER.amplitudes[levels] ** 2
            assert_allclose(errors.mean(axis=0) / errors.std(axis=0), 0, atol=4 / np.sqrt(4000))

    def test_scale_and_threads_change_no_decision(self):
        _, noise, y = transmit(PAPER, C, 5, 333)
        for method in METHODS:
            expected = pim.Detector(PAPER, C, noise, method).detect(y)
            assert_array_equal(pim.Detector(PAPER, C, noise, method, threads=3).detect(y), expected)
            for scale in (1e-6, 3e4, 1e-22):
                scaled = pim.Detector(PAPER, C * scale**2, noise * scale**2, method)
                assert_array_equal(scaled.detect(y * scale), expected)

    def test_very_high_snr(self):
        for covariance in (np.eye(256), random_covariance(256, rank=200)):
            levels, noise, y = transmit(PAPER, covariance, 110, 20)
            for method in METHODS:
                assert_array_equal(pim.Detector(PAPER, covariance, noise, method).detect(y), levels)

    def test_nan_and_inf_stay_in_their_codeword(self):
        code = pim.Code((2, 2, 1))
        for covariance in (*covariances(9, 5).values(), np.diag([1.0] * 8 + [0])):
            _, noise, clean = transmit(code, covariance, 10, 12)
            y = clean.copy()
            y[1, 4, 8], y[5, 0, 0], y[6] = np.nan, complex(0, -np.inf), np.inf
            bad = np.isin(np.arange(12), (1, 5, 6))
            for Detector in (pim.Detector, pim.reference.Detector):
                for method in METHODS:
                    detector = Detector(code, covariance, noise, method)
                    assert_array_equal(detector.detect(y)[bad], [[0, 0, 1, 1, 2]] * 3)
                    assert_array_equal(detector.detect(y)[~bad], detector.detect(clean)[~bad])
                    assert_array_equal(
                        detector.reliability(y), np.where(bad, 0, detector.reliability(clean))
                    )
                    self.assertTrue(np.isfinite(detector.costs(y)).all())

    def test_any_array_layout(self):
        _, noise, y = transmit(PAPER, C, 5, 9)
        detector = pim.Detector(PAPER, C, noise)
        frozen = y.copy()
        frozen.flags.writeable = False
        strided = np.repeat(y, 2, axis=2)[:, :, ::2]
        unaligned = np.frombuffer(b"x" + y.tobytes(), y.dtype, offset=1).reshape(y.shape)
        others = np.asfortranarray(y), y.astype(complex), y.astype(">c8"), y.tolist()
        for variant in (frozen, strided, unaligned, *others):
            assert_array_equal(detector.detect(variant), detector.detect(y))
        self.assertEqual(detector.detect(y[:0]).shape, (0, 32))
        self.assertEqual(detector.costs(y[:0]).shape, (0, 32, 4))
        self.assertEqual(PAPER.encode(PAPER.decode(detector.detect(y[:0]))).shape, (0, 32))
        levels = detector.detect(y)
        assert_array_equal(
            PAPER.decode(np.asfortranarray(levels))[::-1], PAPER.decode(levels[::-1])
        )

    def test_bad_input(self):
        eye = np.eye(2)
        for Detector in (pim.Detector, pim.reference.Detector):
            self.refuses("not Hermitian", Detector, PAPER, [[1, 0.5], [0, 1]], 1)
            self.refuses("semi-definite", Detector, PAPER, [[1, 2], [2, 1]], 1)
            self.refuses("NaN", Detector, PAPER, eye * np.nan, 1)
            self.refuses("zero", Detector, PAPER, eye * 0, 1)
            self.refuses("square", Detector, PAPER, np.ones((2, 3)), 1)
            self.refuses("31 subcarriers", Detector, PAPER, [eye] * 31, 1)
            for noise in (0, -1, np.nan, np.inf, 1j):
                self.refuses("noise_power must be positive", Detector, PAPER, eye, noise)
            self.refuses("unknown method 'zf'.*abque", Detector, PAPER, eye, 1, "zf")
            self.refuses("threads", Detector, PAPER, eye, 1, threads=0)
            self.refuses("pim.Code", Detector, (8, 8), eye, 1)
            self.refuses("states.*'ml'", Detector, pim.Code((128,) * 8), eye, 1, "viterbi")
            self.refuses("2 antennas", Detector(PAPER, eye, 1).detect, np.ones((1, 32, 3)))
