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

    Input: PDUs. Those that find the queue full are dropped, and a warning counts them. With a
    length tag the input is a tagged stream instead, which holds its source back.

    Output: samples within full scale, with the tags tx_sob, tx_eob and packet_len. A PDU's metadata,
    such as tx_time, tx_freq and tx_command, become tags of its burst's first sample, as do the tags
    of a tagged stream's first byte. Between bursts nothing is produced.

    Warning: leave a Soapy Sink's "Length tag name" empty. With one, it discards the first bursts.

    Parameters:
      Profile: one from the list, a file's name in quotes, or a pim.Profile. Both ends need the
        same. The number is that of the antennas it is meant for.
      Gap: samples of silence at the end of each burst. 128 lets the last echoes out of an emulated
        channel, and the last samples out of a radio's filters.
      Lead-in: samples before each burst that a radio may lose while it wakes. Give a radio 512.
      Flush: more silence, whenever no packet is waiting, for a driver that sends only whole buffers.
        Give a HackRF 131072, or 20 times that if the flowgraph ends by itself.
      Queue size: how many PDUs may wait.
      Length tag: such as packet_len.
      Two streams: with a layered profile, send every packet on the amplitudes alone, and the PDUs
        of the input `extra` on the phases. Each goes with the next packet that has room for it.

file_format: 1
