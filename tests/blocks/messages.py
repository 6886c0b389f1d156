"""PDUs, for the blocks' tests."""

import pmt
from gnuradio import gr


def pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def payloads_at(ear):
    return [
        bytes(pmt.u8vector_elements(pmt.cdr(ear.get_message(i)))) for i in range(ear.num_messages())
    ]


class Mouth(gr.basic_block):
    def __init__(self):
        super().__init__("mouth", [], [])
        self.message_port_register_out(pmt.intern("out"))

    def say(self, message):
        self.message_port_pub(pmt.intern("out"), message)
