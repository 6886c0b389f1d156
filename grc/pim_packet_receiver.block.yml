id: pim_packet_receiver
label: PIM Packet Receiver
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
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: frequency_offset
    label: Frequency offset (Hz)
    dtype: real
    default: '0'
    hide: part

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
-   id: extra
    domain: message
    optional: true

asserts:
- ${ pim.load_profile(profile) }
- ${ 1 <= antennas <= 1024 }
- ${ covariance is None or antennas == len((pim.load_statistics(covariance).covariance if isinstance(covariance, str) else covariance)[0]) }
- ${ 0 <= list_size <= 4096 }
- ${ 1 <= threads <= 256 }
- ${ abs(frequency_offset) <= pim.load_profile(profile).sample_rate / 2 }
- ${ pim.packet_receiver(profile, antennas, covariance, noise_power, list_size, separate_ports,
    threads=threads, frequency_offset=frequency_offset) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.packet_receiver(${profile}, ${antennas}, ${covariance}, ${noise_power}, ${list_size},
            ${separate_ports}, threads=${threads}, frequency_offset=${frequency_offset})

documentation: |-
    Turns a radio's samples into checked PDUs, with no calibration and no statistics.

    Input: one stream of N-vectors, or a port for each antenna.

    Output: a PDU for each packet that passes its CRC, with the metadata snr_db, sinr_db,
    power_dbfs, antenna_snr_db (NaN where it is too low to tell), frequency_offset (Hz), reliability
    (nats), position (samples), repaired and corrected (subcarriers). If the stream has the tags
    rx_time and rx_freq, it has those too, for the start of its burst.

    `extra` gives the second stream of a layered profile: a PDU for each burst whose phases pass
    their own CRC. The packet's PDU has those bytes too, as the metadata `extra`.

    Parameters:
      Profile: one from the list, a file's name in quotes, or a pim.Profile. Both ends need the
        same. The number is that of the antennas it is meant for.
      Covariance: N x N or a statistics file, if it is known. Its scale does not matter.
      Noise power: one for each antenna, if they are known to differ.
      List size: how many of the next most likely packets are tried when an uncoded CRC fails.
      Threads: how many decode. The packets and their order do not depend on it.
      Frequency offset: a known one. Any within 12 carriers of it is found.

file_format: 1
