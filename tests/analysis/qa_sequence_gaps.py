import io
import tracemalloc

import numpy as np
from gnuradio import pim
from gnuradio.pim.analysis import SequenceGapCounter
from gnuradio.pim.link import Place, layout_of, split_file
from support import TestCase

LAYOUT = layout_of(pim.load_profile("coded-4"))


def known(count, size=300):
    """Each packet's length, payload and place."""
    return [(size, None, Place(i, count - 1 - i)) for i in range(count)]


def pieces(count, seed=0):
    """The last is short."""
    file = io.BytesIO(np.random.default_rng(seed).bytes(300 * count - 280))
    return [(len(packet), packet, None) for packet in split_file(file, 300)]


def on_air(packets, gap=0, start=0):
    """Each with its first sample, and the sample after its last."""
    bursts = []
    for packet, pause in zip(packets, np.broadcast_to(gap, len(packets))):
        bursts.append((start, end := start + LAYOUT.burst_length(packet[0]), *packet))
        start = end + int(pause)
    return bursts


def counted(bursts, silent=(), failed=(), first=0, end=None):
    """Of a recording from one sample to another."""
    counter, end = SequenceGapCounter(LAYOUT), end or max(burst[1] for burst in bursts)
    for i, (start, stop, length, data, place) in sorted(enumerate(bursts), key=lambda b: b[1][1]):
        if i not in silent and first <= start and stop <= end:
            counter.add(start - first, length, *((None, None) if i in failed else (data, place)))
    return counter.gaps(end - first)


class qa_sequence_gaps(TestCase):
    def test_random_losses_and_cuts_give_the_truth(self):
        rng = np.random.default_rng(0)
        for trial in range(200):
            count, kind = int(rng.choice([2, 3, 10, 40])), (known, pieces)[trial % 2]
            bursts = on_air(kind(count) * (80 // count), rng.choice([0, 128, 9000, 50_000]))
            first, end = (int(rng.uniform(*part) * bursts[-1][1]) for part in ((0, 0.2), (0.8, 1)))
            inside = [i for i, b in enumerate(bursts) if first <= b[0] and b[1] <= end]
            # A whole run that is silent at either end cannot be known of.
            silent = {i for i in inside[1:-1] if rng.random() < trial / 300}
            failed = {i for i in inside[1:-1] if rng.random() < 0.1} - silent
            with self.subTest(trial):
                gaps = counted(bursts, silent, failed, first, end)
                self.assertEqual(gaps[:2], (len(silent), True))

    def test_whole_runs_that_are_missed(self):
        for kind in (known, pieces):
            for silent in (range(5, 15), range(10, 20), range(3, 27)):
                self.assertEqual(counted(on_air(kind(10) * 3), silent), (len(silent), True, 0))
            self.assertEqual(counted(on_air(kind(1) * 9, 200), (1, 2, 6)), (3, True, 0))

    def test_the_ends_of_a_recording(self):
        for kind in (known, pieces):
            bursts = on_air(kind(20), 500)
            self.assertEqual(counted(bursts, end=bursts[5][1] - 900), (0, True, 15))
            self.assertEqual(counted(bursts, first=bursts[5][0] + 900), (0, True, 6))
            self.assertEqual(counted(bursts, (0, 1, 18, 19)), (4, True, 0))
            self.assertEqual(counted(bursts, (18, 19), first=-(10**6), end=10**7), (2, True, 0))
            self.assertEqual(counted(bursts, (0,), failed=(1, 19)), (1, True, 0))

    def test_pauses_jitter_and_restarts_are_no_losses(self):
        jitter = np.random.default_rng(0).uniform(0, 700, 30)
        self.assertEqual(counted(on_air(known(10) * 3, jitter), range(5, 15)), (10, True, 0))
        for pause in (10**4, 10**5, 10**6):
            twice = on_air(known(10) * 2, pause * (np.arange(20) == 9))
            self.assertEqual(counted(twice), (0, True, 0))
        for packets in (known(10)[:4] + known(10), pieces(9) + pieces(9, 1) + pieces(9)):
            self.assertEqual(counted(on_air(packets)), (0, True, 0))
        self.assertEqual(counted(on_air(pieces(9)[:4] + pieces(20, 1)), (10,)), (1, True, 0))

    def test_transmitters_that_overlap_are_counted_each(self):
        both = on_air(pieces(10)) + on_air(pieces(10, 1), start=2000)
        self.assertEqual(counted(both, (0, 4, 9, 13, 14)), (5, True, 0))
        self.assertFalse(counted(on_air(known(10)) + on_air(known(10), start=2000)).is_exact)

    def test_where_nothing_tells(self):
        self.assertIsNone(counted(on_air([(9, b"no number", None)] * 3)))
        self.assertEqual(counted(on_air(known(9)), range(1, 9)), (0, False, 0))
        self.assertEqual(counted(on_air(known(10) * 3), range(15, 30)), (5, False, 0))

    def test_memory_does_not_grow(self):
        counter, period = SequenceGapCounter(LAYOUT), LAYOUT.burst_length(300)
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        for i in range(1500):
            counter.add(i * period, 300, None, Place(i, 1499 - i))
        for i in range(1500, 2000):
            counter.add(i * period, 300, None, Place(0, i))
        self.assertLess(tracemalloc.get_traced_memory()[0], 150_000)
