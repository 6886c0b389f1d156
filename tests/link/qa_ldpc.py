import numpy as np
import pytest
from gnuradio.pim.link.fec import base_graph, ldpc
from numpy.testing import assert_array_equal
from support import TestCase


class qa_ldpc(TestCase):
    def test_the_encoder_equals_py3gpp(self):
        """The largest lifting size of each set shows its shifts whole; py3gpp drops two columns."""
        theirs, rng = pytest.importorskip("py3gpp").nrLDPCEncode, np.random.default_rng(0)
        for lifting in (2, 13, 52, 256, 384, 320, 224, 288, 352, 208, 240):
            information = rng.integers(0, 2, (2, 22 * lifting), np.uint8)
            expected = theirs(information.T.astype(np.int8), 1)[20 * lifting :].T
            assert_array_equal(ldpc.encode(information, 46), expected)

    def test_every_check_holds_at_every_lifting_size(self):
        self.assertEqual(len(base_graph.LIFTINGS), 51)
        for lifting in base_graph.LIFTINGS:
            information = np.random.default_rng(lifting).integers(0, 2, (1, 22 * lifting), np.uint8)
            columns = np.hstack([information, ldpc.encode(information, 46)]).reshape(68, lifting)
            checks = np.zeros((46, lifting), np.uint8)
            for row, column, shift in base_graph.edges(lifting):
                checks[row] ^= np.roll(columns[column], -shift)
            self.assertFalse(checks.any(), lifting)
