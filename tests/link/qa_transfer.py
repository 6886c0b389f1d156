"""Files whose packets arrive among those of other files."""

import io
import os
import tracemalloc

import numpy as np
from gnuradio.pim.link import Assembler, split_file
from support import TestCase


def packets(size, seed, piece=10):
    data = np.random.default_rng(seed).bytes(size)
    return data, list(split_file(io.BytesIO(data), piece))


def strays(count):
    return [packets(50, 100 + seed)[1][3] for seed in range(count)]


class qa_transfer(TestCase):
    def restored(self, arrivals):
        assembler = Assembler(out := io.BytesIO())
        for packet in arrivals:
            assembler.add(packet)
        self.assertLessEqual(len(assembler.files), 16)
        return assembler.finish(), out.getvalue()

    def test_the_first_file_that_is_whole_is_restored(self):
        (data, ours), (_, longer), (_, later) = packets(95, 0), packets(300, 1), packets(20, 2)
        wrong = [*longer[:-1], longer[-1][:-1] + b"?"]  # complete, and fails its checksum
        mixed = [packet for pair in zip(longer, ours[::-1]) for packet in pair]
        stale = [packet for seed in range(3, 30) for packet in packets(300, seed)[1][1:]]
        for arrivals in (
            longer[1:] + ours + later,
            wrong + ours,
            mixed + longer,
            strays(99) + ours + strays(99),
            longer[1:] + ours[:2] + strays(99) + ours[2:],
            stale + [packet for pair in zip(ours, strays(10)) for packet in pair],
        ):
            self.assertEqual(self.restored(arrivals), (True, data))

    def test_with_none_whole_the_one_with_the_most_is_kept(self):
        data, ours = packets(95, 0)
        kept = self.restored(strays(3) + ours[:-1] + strays(99))
        self.assertEqual(kept, (False, data[:90] + bytes(5)))

    def test_memory_and_open_files_are_bounded_and_nothing_is_left(self):
        files = [packets(1_200_000, seed, 4000)[1][1:] for seed in range(24)]
        before = len(os.listdir("/dev/fd"))
        assembler = Assembler(io.BytesIO(), self.folder)
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        for packet in (packet for file in files for packet in file):
            assembler.add(packet)
        self.assertLess(tracemalloc.get_traced_memory()[1], 16e6)  # of the 29 MB that came
        self.assertLessEqual(len(os.listdir("/dev/fd")), before + 16)
        assembler.close()
        self.assertLessEqual(len(os.listdir("/dev/fd")), before)
        self.assertEqual(list(self.folder.iterdir()), [])
