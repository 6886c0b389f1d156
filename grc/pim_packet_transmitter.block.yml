id: pim_packet_transmitter
label: PIM Packet Transmitter
category: '[PIM]'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: raw
    default: "'64'"
    options: ["'coded-1'", "'coded-2'", "'coded-4'", "'coded-8'", "'coded-64'", "'coded-20mhz'",
              "'layered-1'", "'layered-2'", "'layered-4'", "'layered-8'", "'layered-64'",
              "'layered-fast'", "'layered-20mhz'",
              "'2'", "'4'", "'8'", "'64'", "'20mhz'"]
    option_labels: [coded-1, coded-2, coded-4, coded-8, coded-64, coded-20mhz,
                    layered-1, layered-2, layered-4, layered-8, layered-64, layered-fast,
                    layered-20mhz,
                    '2', '4', '8', '64', '20mhz']
-   id: gap
    label: Gap
    dtype: int
    default: '0'
-   id: lead_in
    label: Lead-in
    dtype: int
    default: '0'
-   id: flush
    label: Flush
    dtype: int
    default: '0'
    hide: part
-   id: queue_size
    label: Queue size
    dtype: int
    default: '16384'
    hide: ${ 'all' if length_tag else 'part' }
-   id: length_tag
    label: Length tag
    dtype: string
    default: ''
    hide: ${ 'none' if length_tag else 'part' }
-   id: two_streams
    label: Two streams
    dtype: bool
    default: 'False'
    hide: ${ 'none' if two_streams else 'part' }

inputs:
-   id: pdus
    domain: message
    hide: ${ bool(length_tag) }
-   label: in
    domain: stream
    dtype: byte
    hide: ${ not length_tag }
-   id: extra
    domain: message
    optional: true
    hide: ${ not two_streams }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ pim.load_profile(profile) }
- ${ 0 <= gap <= 2**24 }
- ${ 0 <= lead_in <= 2**20 }
- ${ 0 <= flush <= 2**24 }
- ${ queue_size >= 1 }
- ${ not two_streams or pim.load_profile(profile).phase_bits is not None }
- ${ pim.packet_transmitter(profile, gap, lead_in=lead_in, flush=flush, queue_size=queue_size,
    length_tag=length_tag, two_streams=two_streams) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.packet_transmitter(${profile}, ${gap}, lead_in=${lead_in}, flush=${flush},
            queue_size=${queue_size}, length_tag=${length_tag}, two_streams=${two_streams})

documentation: |-
    Turns packets of 1 to 4096 bytes into OFDM bursts for a radio.

    Input: PDUs. If they arrive faster than they can be sent and the queue fills, further ones are
    dropped, and a warning counts them. With a length tag the input is a tagged stream, which slows
    its source and loses nothing.

    Output: samples within full scale, with the tags tx_sob, tx_eob and packet_len. A PDU's
    metadata, such as tx_time, tx_freq and tx_command, become tags on its burst's first sample. So
    do the tags on a packet's first byte in a tagged stream. No samples are produced between bursts.

    Warning: leave a Soapy Sink's "Length tag name" empty, or it discards the first bursts.

    Parameters:
      Profile: the link's settings, which both ends must share. Choose one from the list, or type a
        file's name in quotes or a pim.Profile. The number in a name is how many receive antennas it
        is meant for. Prefer a coded or a layered one, since the others have no error correction.
      Gap: the silence after each burst, in samples. 128 lets the last echoes out of an emulated
        channel, and the last samples out of a radio's filters.
      Lead-in: the filler before each burst, in samples, which a radio may lose while it starts up.
        Give a radio 512.
      Flush: extra silence, in samples, that is sent whenever no packet is waiting. It is for
        drivers that send only full buffers. Give a HackRF 131072, or 20 times that if the flowgraph
        ends by itself.
      Queue size: the number of PDUs that may wait.
      Length tag: the name of a tagged stream's length tag, such as packet_len. Leave it empty for
        PDUs.
      Two streams: with a layered profile, send every packet on the amplitudes alone, and the PDUs
        of the input `extra` on the phases. Each of those goes with the next packet that has room
        for it.

file_format: 1
