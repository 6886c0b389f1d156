id: pim_packet_transmitter
label: PIM Packet Transmitter
category: '[PIM]'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: raw
    default: "'64'"
-   id: gap
    label: Gap
    dtype: int
    default: '0'

inputs:
-   id: pdus
    domain: message

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ profile is not None }
- ${ gap >= 0 }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.packet_transmitter(${profile}, ${gap})

documentation: |-
    Turns PDUs into OFDM bursts for a radio.

    Input: PDUs of 1 to 4096 bytes. A tx_time in a PDU's metadata becomes its burst's tag.

    Output: samples within full scale, with the tags tx_sob, tx_eob and packet_len. Between bursts
    nothing is produced.

    Parameters:
      Profile: '2', '4', '8' or '64' for that many antennas, '20mhz', the name of a file, or a
        pim.Profile. Both ends need the same.
      Gap: samples of silence at the end of each burst. Before an emulated channel, 128 lets the
        last echoes out.

file_format: 1
