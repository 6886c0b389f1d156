"""The second stream of a layered profile, through the blocks."""

import numpy as np
import pmt
from blocks.messages import Mouth, payloads_at, pdu
from gnuradio import blocks, gr, pim
from numpy.testing import assert_array_equal
from support import PAPER, TestCase

PROFILE = pim.load_profile("layered-fast")
TRANSMITTER = pim.PacketTransmitter(PROFILE)


def as_vector(data):
    return np.frombuffer(data, np.uint8)


def heard(samples):
    packets = pim.PacketReceiver(PROFILE, 1)(np.array(samples)[:, None])
    return [(packet.data, packet.extra) for packet in packets]


class qa_two_streams(TestCase):
    def sent(self, packets, extras=(), bursts=None, profile=PROFILE):
        """The transmitter and its sink, where the second stream's PDUs were there first."""
        flowgraph, first, second, sink = gr.top_block(), Mouth(), Mouth(), blocks.vector_sink_c()
        transmitter = pim.packet_transmitter(profile, two_streams=bool(extras))
        flowgraph.msg_connect(first, "out", transmitter, "pdus")
        if extras:
            flowgraph.msg_connect(second, "out", transmitter, "extra")
        flowgraph.connect(transmitter, sink)
        with self.running(flowgraph):
            for message in extras:
                second.say(message)
            self.wait_until(lambda: transmitter.counts().get("extra_queued", 0) == len(extras))
            for message in packets:
                first.say(message)
            self.wait_until(
                lambda: (
                    sum(str(tag.key) == "tx_eob" for tag in sink.tags()) == (bursts or len(packets))
                )
            )
        return transmitter, sink

    def test_the_second_stream_keeps_its_order_and_waits_for_room(self):
        room, long = TRANSMITTER.extra_capacity(200), bytes(200)
        extras = pdu(b"a"), pmt.PMT_T, pdu(bytes(room + 1)), pdu(b"b" * room), pdu(b"c")
        with self.assertLogs("gnuradio.pim") as logs:
            transmitter, sink = self.sent(
                list(map(pdu, (long, b"short", long, long, long))), extras
            )
        expected = (long, b"a"), (b"short", b""), (long, b"b" * room), (long, b"c"), (long, b"")
        self.assertEqual(heard(sink.data()), list(expected))
        self.assertRegex(logs.output[1], f"'extra'.* room for more than {room}; split")
        counts = transmitter.counts()
        self.assertEqual([counts[f"extra_{n}"] for n in ("sent", "queued", "dropped")], [3, 0, 2])

    def test_a_packet_may_bring_its_own(self):
        extras = as_vector(b"more"), "text", as_vector(bytes(5000))
        packets = [pdu(bytes(99), extra=each) for each in extras] + [pdu(bytes(300))]
        with self.assertLogs("gnuradio.pim") as logs:
            _, sink = self.sent(packets, bursts=2)
        bursts = TRANSMITTER(bytes(99), extra=b"more"), TRANSMITTER(bytes(300))
        assert_array_equal(sink.data(), np.hstack(bursts))
        self.assertNotIn("extra", [str(tag.key) for tag in sink.tags()])
        self.assertRegex(" ".join(logs.output), "must be a u8vector.*has room for")

    def test_a_tagged_stream_may_too(self):
        tags = [
            gr.python_to_tag([0, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F])
            for key, value in (("bytes", 99), ("extra", as_vector(b"more")))
        ]
        sink, source = blocks.vector_sink_c(), blocks.vector_source_b([0] * 99, tags=tags)
        transmitter = pim.packet_transmitter(PROFILE, length_tag="bytes", two_streams=True)
        self.run_chain(source, transmitter, sink)
        self.assertEqual(heard(sink.data()), [(bytes(99), b"more")])

    def test_other_profiles_have_none(self):
        with self.assertRaisesRegex(ValueError, "needs a layered profile"):
            pim.packet_transmitter("coded-8", two_streams=True)
        _, sink = self.sent([pdu(b"one", extra=7)], profile="coded-8")
        self.assertIn("extra", [str(tag.key) for tag in sink.tags()])

    def test_the_receiver_and_the_stages_give_what_got_through(self):
        """At 6 dB the amplitudes pass, and the phases do not."""
        rng, full = np.random.default_rng(0), TRANSMITTER.extra_capacity(300)
        sent = [(300, rng.bytes(full), 25), (300, b"lost", 6), (300, b"", 25)]
        sent += [(1, None, 25), (4096, None, 25)]
        payloads, parts = [rng.bytes(size) for size, _, _ in sent], []
        for payload, (_, extra, snr) in zip(payloads, sent):
            channel = pim.MultipathChannel(np.eye(8), PROFILE.noise_power(snr), 1, taps=0)
            burst = np.pad(TRANSMITTER(payload, extra=extra), 400)
            parts.append(channel(burst) * 10 ** (snr / 20))

        synchronizer, drawn = pim.burst_synchronizer_cc(PROFILE, 8), blocks.message_debug()
        detector = pim.detector_cb(PAPER, np.eye(8), 1, "ed")
        for chain in (
            [pim.packet_receiver(PROFILE, 8)],
            [synchronizer, detector, pim.packet_decoder(PROFILE)],
        ):
            flowgraph, first, second = (
                gr.top_block(),
                blocks.message_debug(),
                blocks.message_debug(),
            )
            flowgraph.msg_connect(chain[-1], "pdus", first, "store")
            flowgraph.msg_connect(chain[-1], "extra", second, "store")
            if chain[0] is synchronizer:
                flowgraph.msg_connect(synchronizer, "constellation", drawn, "store")
            source = blocks.vector_source_c(np.vstack(parts).ravel(), False, 8)
            self.run_chain(source, *chain, flowgraph=flowgraph)
            self.assertEqual(payloads_at(first), payloads)
            self.assertEqual(payloads_at(second), [sent[0][1]])
            metadata = [pmt.to_python(pmt.car(first.get_message(i))) for i in range(5)]
            extras = [bytes(each["extra"]) if "extra" in each else None for each in metadata]
            self.assertEqual(extras, [sent[0][1], None, b"", None, None])

        self.assertEqual(drawn.num_messages(), 4)  # one byte leaves the phases empty
        clear, blurred = (pmt.to_python(drawn.get_message(i))[1] for i in range(2))
        errors = [
            abs(abs(x)[:, None] - PAPER.amplitudes).min(axis=1).mean() for x in (clear, blurred)
        ]
        self.assertTrue(errors[0] < 0.02 and errors[1] > 0.05, errors)

    def test_test_packets_are_long_enough_to_be_recognised_by_their_amplitudes(self):
        with self.assertRaisesRegex(ValueError, r"from \d+ to 4096") as refusal:
            pim.packet_test_source(PROFILE, 300)
        least, sink = (
            int(str(refusal.exception).split("from ")[1].split()[0]),
            blocks.vector_sink_c(),
        )
        self.run_chain(pim.packet_test_source(PROFILE, least, count=1, gap=200), sink)
        samples = np.append(sink.data(), TRANSMITTER(heard(sink.data())[0][0][:-1]))
        enough, short = pim.BurstSynchronizer(PROFILE, 1)(np.pad(samples, 200)[:, None])
        self.assertEqual((enough.sent is not None, short.sent), (True, None))
