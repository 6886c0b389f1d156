id: pim_packet_receiver
label: PIM Packet Receiver
category: '[PIM]'
flags: [python]

parameters:
-   id: profile
    label: Profile
    dtype: raw
    default: "'64'"
-   id: antennas
    label: Antennas
    dtype: int
    default: '64'
-   id: covariance
    label: Covariance
    dtype: raw
    default: 'None'
    hide: part
-   id: noise_power
    label: Noise power
    dtype: raw
    default: 'None'
    hide: part
-   id: list_size
    label: List size
    dtype: int
    default: '64'
    hide: part
-   id: separate_ports
    label: A port for each antenna
    dtype: bool
    default: 'False'

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ 1 if separate_ports else antennas }
    multiplicity: ${ antennas if separate_ports else 1 }

outputs:
-   id: pdus
    domain: message
    optional: true

asserts:
- ${ 1 <= antennas <= 1024 }
- ${ 0 <= list_size <= 4096 }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.packet_receiver(${profile}, ${antennas}, ${covariance}, ${noise_power}, ${list_size}, ${separate_ports})

documentation: |-
    Turns a radio's samples into checked PDUs, with no calibration and no statistics.

    Input: one stream of N-vectors, or a port for each antenna.

    Output: a PDU for each packet that passes its CRC, with the metadata snr_db, frequency_offset
    (Hz), reliability (nats), position (samples) and repaired.

    Parameters:
      Profile: '2', '4', '8' or '64' for that many antennas, '20mhz', the name of a file, or a
        pim.Profile. Both ends need the same.
      Covariance: N x N or a statistics file, if it is known. Its scale does not matter.
      Noise power: one for each antenna, if they are known to differ.
      List size: how many of the next most likely packets are tried when a CRC fails.

file_format: 1
