import os
import queue
import time

import numpy as np
import pmt
from gnuradio import gr, pim
from gnuradio.pim.blocks import QueueSource, item
from link.air import Air
from support import TestCase, needs_proc, resident_megabytes


class Checklist(gr.basic_block):
    """Ticks off the payloads that it expects, and counts any other."""

    def __init__(self):
        super().__init__("checklist", [], [])
        self.expected, self.arrived, self.strays = set(), 0, 0
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.take)

    def take(self, message):
        key = hash(bytes(pmt.u8vector_elements(pmt.cdr(message))))
        self.arrived += key in self.expected
        self.strays += key not in self.expected
        self.expected.discard(key)


def stretch(seed):
    """Two transmitters' bursts overlap, and an interferer comes and goes at any time."""
    air = Air("layered-8", 8, 20, seed)
    for _ in range(2):
        air.send(int(air.rng.integers(1500, 6000)), air.rng.integers(1, 3000, 3).tolist(), 2500)
    air.length += 2000
    start, end = sorted(air.rng.integers(0, air.length, 2))
    air.add(air.white(end - start + 1), start, db=10)
    return air


class qa_crowded_air(TestCase):
    @needs_proc
    def test_soak(self):
        """For GR_PIM_SOAK seconds: most packets arrive, none twice, and memory does not grow."""
        flowgraph, pieces, checklist = gr.top_block(), queue.Queue(2), Checklist()
        receiver = pim.packet_receiver("layered-8", 8, threads=2)
        flowgraph.connect(QueueSource(item(np.complex64, 8), pieces), receiver)
        flowgraph.msg_connect(receiver, "pdus", checklist, "pdus")
        deadline, sizes = time.monotonic() + float(os.environ.get("GR_PIM_SOAK", 0)), []
        with self.running(flowgraph):
            while len(sizes) < 8 or time.monotonic() < deadline:
                air = stretch(len(sizes))
                checklist.expected.update(map(hash, air.payloads))
                pieces.put(air.samples(), timeout=60)
                sizes.append(resident_megabytes())
            self.wait_until(lambda: checklist.arrived >= 0.7 * 6 * len(sizes))
        print(f"{checklist.arrived} of {6 * len(sizes)} packets, MB:", sizes[:: len(sizes) // 8])
        self.assertEqual((receiver.error, checklist.strays), (None, 0))
        # Its input buffer of 64 MB takes memory only as it is first filled.
        self.assertLess(sizes[-1] - max(sizes[: len(sizes) // 2]), 20 if len(sizes) > 100 else 100)
