"""A radio's rx_time and rx_freq, from the stream's tags to the PDUs of both receivers."""

import itertools

import numpy as np
import pmt
from gnuradio import blocks, gr, pim
from gnuradio.pim.blocks.stamps import Stamps
from support import TestCase, gaussian

PROFILE = pim.load_profile("coded-2")
EPOCH = 1_800_000_000  # at which one double would lose the sample


def tag(offset, key, value):
    return gr.python_to_tag([offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F])


def stream(*parts):
    """Packets' bursts and counts of silence, with noise, and where each part starts."""
    send = pim.PacketTransmitter(PROFILE)
    pieces = [send(part) if isinstance(part, bytes) else np.zeros(part) for part in parts]
    x = np.hstack(pieces)
    starts = [0, *itertools.accumulate(map(len, pieces))]
    return x[:, None] + 0.01 * gaussian(np.random.default_rng(0), len(x), 2), starts


class qa_stamps(TestCase):
    def flowgraphs(self, y, tags):
        """Of each receiver, with one port and with two, with its sources and where its PDUs go."""
        for stages, separate in itertools.product((False, True), repeat=2):
            flowgraph, ear = gr.top_block(), blocks.message_debug()
            make = pim.burst_synchronizer_cc if stages else pim.packet_receiver
            first = last = make(PROFILE, 2, separate_ports=separate)
            if stages:
                last = pim.packet_decoder(PROFILE)
                flowgraph.connect(first, pim.detector_cb(PROFILE.code, np.eye(2), 0.01), last)
            ports, length = (y.T, 1) if separate else ([y.ravel()], 2)
            sources = [blocks.vector_source_c(port, False, length, tags) for port in ports]
            for port, source in enumerate(sources):
                flowgraph.connect(source, (first, port))
            flowgraph.msg_connect(last, "pdus", ear, "store")
            yield flowgraph, sources, ear

    def heard(self, flowgraph, ear, max_items=10**7):
        before = ear.num_messages()
        flowgraph.start(max_items)
        self.finish(flowgraph)
        messages = map(ear.get_message, range(before, ear.num_messages()))
        return [pmt.to_python(pmt.car(message)) for message in messages]

    def are_at(self, metadata, times):
        """Within two samples, which is how well a burst is placed."""
        found = [each["rx_time"][0] - EPOCH + each["rx_time"][1] for each in metadata]
        np.testing.assert_allclose(found, times, 0, 2 / PROFILE.sample_rate)

    def test_each_packet_has_the_time_and_frequency_of_its_start(self):
        """Before any tag, in a longest burst, just after an overflow, and after retuning."""
        y, at = stream(b"untagged", 900, bytes(4096), b"overflowed", 700, b"retuned", 500)
        tags = [
            tag(at[2] - 800, "rx_time", (EPOCH, 0.9999)),
            tag(at[2] - 800, "rx_freq", 2.4e9),
            tag(at[3] + 5, "rx_time", (EPOCH + 7, 0.25)),
            tag(at[4] + 99, "rx_freq", 915e6),
        ]
        after = 7.25 + (np.array([at[3], at[5]]) - at[3] - 5) / 1e6
        for max_items in (10**7, 1000):
            for flowgraph, _, ear in self.flowgraphs(y, tags):
                first, *rest = self.heard(flowgraph, ear, max_items)
                self.assertFalse({"rx_time", "rx_freq"} & first.keys())
                self.are_at(rest, [1.0007, *after])
                self.assertEqual([each["rx_freq"] for each in rest], [2.4e9, 2.4e9, 915e6])
                time = pmt.dict_ref(pmt.car(ear.get_message(1)), pmt.intern("rx_time"), pmt.PMT_NIL)
                self.assertTrue(pmt.is_uint64(pmt.tuple_ref(time, 0)))
                self.assertEqual(rest[0]["rx_time"][0], EPOCH + 1)

    def test_a_second_run_has_its_own_times_or_none(self):
        y, _ = stream(3000, b"once more", 500)
        stamp = [tag(0, "rx_time", (EPOCH, 0.5))]
        for flowgraph, sources, ear in self.flowgraphs(y, []):
            for tags in (stamp, stamp, []):
                for source in sources:
                    source.set_data(y.ravel() if len(sources) == 1 else y[:, 0], tags)
                [metadata] = self.heard(flowgraph, ear)
                if tags:
                    self.are_at([metadata], [0.503])
                else:
                    self.assertNotIn("rx_time", metadata)

    def test_the_streams_rate_counts_and_a_malformed_tag_gives_no_time(self):
        def time_after(*tags):
            (stamps := Stamps(PROFILE)).note([tag(*each) for each in tags], 0, 10**4)
            return pmt.to_python(stamps.at(5000).get("rx_time", pmt.PMT_NIL))

        start = 0, "rx_time", (3, 0.0)
        self.assertEqual(time_after(start, (0, "rx_rate", 999_990.0)), (3, 5000 / 999_990))
        with self.assertLogs("gnuradio.pim") as logs:
            self.assertEqual(time_after(start, (0, "rx_rate", 2e6)), (3, 0.0025))
        self.assertIn("Tag Gate", logs.output[0])
        self.assertEqual(time_after(start, (0, "rx_rate", 0.0)), (3, 0.005))
        self.assertEqual(time_after((5002, "rx_time", (0, 0.0))), (0, 0.0))
        for bad in ("noon", (1, float("nan")), (1, 2, 3), {"seconds": 1}, None):
            self.assertIsNone(time_after(start, (9, "rx_time", bad)))

    def test_the_history_is_bounded_and_serves_bursts_in_any_order(self):
        stamps, step = Stamps(PROFILE), 10**4
        longest = len(pim.PacketTransmitter(PROFILE)(bytes(4096)))
        stamps.note([tag(0, "rx_freq", 1e9)], 0, step)
        for count in range(1, 1000):
            stamps.note([tag(count * step, "rx_time", (count, 0.0))], count * step, step)
        self.assertLess(len(stamps), 5 * longest / step)
        for count in (999, 999 - 2 * longest // step, 998):
            found = {key: pmt.to_python(value) for key, value in stamps.at(count * step).items()}
            self.assertEqual(found, {"rx_time": (count, 0.0), "rx_freq": 1e9})
