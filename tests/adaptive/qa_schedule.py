import numpy as np
from gnuradio.pim.adaptive.tracking.schedule import Schedule
from numpy.testing import assert_array_equal
from support import TestCase


def windows(schedule, count, batch):
    """The numbers of the codewords that each model learns from."""
    found, at = [], 0
    while at < count:
        step = min(batch, schedule.remaining)
        schedule.keep(np.arange(at, at + step))
        at += step
        if not schedule.remaining:
            found.append(schedule.next_window())
    return found


class qa_schedule(TestCase):
    def test_a_fading_channel_is_learnt_from_512_codewords_of_the_whole_span(self):
        """With 256, errors on the paper's channel at 15 dB are 1.16 times ML's, not 1.08."""
        last = windows(Schedule(4000, 32, 64), 6000, 4000)[-1]
        self.assertAlmostEqual(len(last), 512, delta=1)
        self.assertLess(np.diff([4000, *last, 6000]).max(), 2 * 2000 / 512)

    def test_batches_do_not_change_the_sample(self):
        whole, pieces = (windows(Schedule(4000, 32, 64), 6000, batch) for batch in (4000, 7))
        for one, other in zip(whole, pieces, strict=True):
            assert_array_equal(one, other)

    def test_a_large_array_keeps_32_megabytes_of_a_span(self):
        last = windows(Schedule(4000, 32, 1024), 6000, 4000)[-1]
        self.assertAlmostEqual(len(last), 32 * 2**20 // (8 * 32 * 1024), delta=1)
