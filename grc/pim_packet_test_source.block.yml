id: pim_packet_test_source
label: PIM Test Packet Source
category: '[PIM]'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: raw
    default: "'coded-8'"
    options: ["'coded-1'", "'coded-2'", "'coded-4'", "'coded-8'", "'coded-64'", "'coded-20mhz'",
              "'layered-1'", "'layered-2'", "'layered-4'", "'layered-8'", "'layered-64'",
              "'layered-fast'", "'layered-20mhz'",
              "'2'", "'4'", "'8'", "'64'", "'20mhz'"]
    option_labels: [coded-1, coded-2, coded-4, coded-8, coded-64, coded-20mhz,
                    layered-1, layered-2, layered-4, layered-8, layered-64, layered-fast,
                    layered-20mhz,
                    '2', '4', '8', '64', '20mhz']
-   id: size
    label: Packet size (bytes)
    dtype: int
    default: '1024'
-   id: count
    label: Packets
    dtype: raw
    default: 'None'
-   id: gap
    label: Gap
    dtype: int
    default: '0'
-   id: lead_in
    label: Lead-in
    dtype: int
    default: '0'

inputs: []

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ pim.load_profile(profile) }
- ${ size <= 4096 }
- ${ count is None or count >= 1 }
- ${ 0 <= gap <= 2**24 }
- ${ 0 <= lead_in <= 2**20 }
- ${ pim.packet_test_source(profile, size, count, gap, lead_in) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.packet_test_source(${profile}, ${size}, ${count}, ${gap}, ${lead_in})

documentation: |-
    Sends test packets, as `gr_pim send --test` does. A PIM Burst Synchronizer and `gr_pim analyze`
    know their content, so errors can be counted even in packets that do not decode.

    Output: samples, as from a PIM Packet Transmitter.

    Warning: leave a Soapy Sink's "Length tag name" empty, or it discards the first bursts.

    Parameters:
      Profile: the link's settings, which both ends must share. Choose one from the list, or type a
        file's name in quotes or a pim.Profile. The number in a name is how many receive antennas it
        is meant for. Prefer a coded or a layered one, since the others have no error correction.
      Packet size: the size of each packet, in bytes.
      Packets: the number to send before the stream ends. None sends for ever.
      Gap: the silence after each burst, in samples. 128 lets the last echoes out of an emulated
        channel, and the last samples out of a radio's filters.
      Lead-in: the filler before each burst, in samples, which a radio may lose while it starts up.
        Give a radio 512.

file_format: 1
