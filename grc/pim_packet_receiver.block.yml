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
    Finds and decodes packets in a radio's samples. It needs no calibration and no knowledge of the
    channel. It rejects interference and separates overlapping bursts, as far as its antennas allow.

    Input: the antennas' samples, as one stream of vectors of length N, or on a port for each
    antenna.

    Output: a PDU for each packet that passes its CRC. Its metadata are snr_db, sinr_db, power_dbfs,
    antenna_snr_db (NaN where it is too low to measure), frequency_offset (Hz), position (samples),
    corrected (how many subcarriers error correction changed), repaired (whether it changed any) and
    reliability (nats). If the input has the tags rx_time and rx_freq, the PDU has them for the
    start of its burst.

    The output `extra` gives the second stream of a layered profile, as a PDU for each burst whose
    phases pass their own CRC. The packet's PDU has the same bytes in its metadata `extra`.

    Parameters:
      Profile: the link's settings, which both ends must share. Choose one from the list, or type a
        file's name in quotes or a pim.Profile. The number in a name is how many receive antennas it
        is meant for. Prefer a coded or a layered one, since the others have no error correction.
      Antennas: the number of receive antennas, N.
      Covariance: None or, if you know it, the channel's covariance as an N x N matrix or a
        statistics file. Its scale does not matter.
      Noise power: None or, if the antennas' noise is known to differ, one linear power for each.
      List size: the number of next most likely packets to try when a packet of an uncoded profile
        fails its CRC.
      A port for each antenna: take N separate streams, in place of one stream of vectors.
      Threads: the number of threads that decode. The packets and their order do not depend on it.
      Frequency offset: the signal's known offset from the centre, in Hz. The block finds up to 12
        subcarrier spacings more by itself.

file_format: 1
