id: pim_burst_synchronizer_cc
label: PIM Burst Synchronizer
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
-   id: antennas
    label: Antennas
    dtype: int
    default: '8'
-   id: separate_ports
    label: A port for each antenna
    dtype: bool
    default: 'False'
-   id: frequency_offset
    label: Frequency offset (Hz)
    dtype: real
    default: '0'
    hide: part
-   id: test_packets
    label: Test packets
    dtype: bool
    default: 'False'

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ 1 if separate_ports else antennas }
    multiplicity: ${ antennas if separate_ports else 1 }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ pim.load_profile(profile).code.length * antennas }
-   label: sent
    domain: stream
    dtype: complex
    vlen: ${ pim.load_profile(profile).code.length }
    hide: ${ not test_packets }
-   id: statistics
    domain: message
    optional: true
-   id: constellation
    domain: message
    optional: true

asserts:
- ${ pim.load_profile(profile) }
- ${ 1 <= antennas <= 1024 }
- ${ abs(frequency_offset) <= pim.load_profile(profile).sample_rate / 2 }
- ${ pim.burst_synchronizer_cc(profile, antennas, separate_ports, frequency_offset=frequency_offset,
    test_packets=test_packets) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.burst_synchronizer_cc(${profile}, ${antennas}, ${separate_ports},
            frequency_offset=${frequency_offset}, test_packets=${test_packets})

documentation: |-
    Finds bursts in a radio's samples, corrects their timing and frequency, and gives their
    codewords to any detector. Set that detector's code to pim.load_profile(...).code, and follow it
    with a PIM Packet Decoder.

    Input: the antennas' samples, as one stream of vectors of length N, or on a port for each
    antenna.

    Output: one codeword per item, as K x N samples: the N antennas of subcarrier 0, then those of
    subcarrier 1, and so on. Each antenna is scaled to a noise power of 1. A burst's first item has
    the tag `burst`, a dictionary of length (bytes), codewords, position (samples), snr_db, sinr_db,
    power_dbfs, antenna_snr_db and frequency_offset (Hz). It also has rx_time and rx_freq, if the
    input has those tags.

    The port `statistics` gives the measured covariance, for a PIM Detector's `config` port. The
    port `constellation` gives the equalised PSK symbols of a layered burst, for a QT GUI
    Constellation Sink of the type Complex Message.

    Parameters:
      Profile: the link's settings, which both ends must share. Choose one from the list, or type a
        file's name in quotes or a pim.Profile. The number in a name is how many receive antennas it
        is meant for. Prefer a coded or a layered one, since the others have no error correction.
      Antennas: the number of receive antennas, N.
      A port for each antenna: take N separate streams, in place of one stream of vectors.
      Frequency offset: the signal's known offset from the centre, in Hz. The block finds up to 12
        subcarrier spacings more by itself.
      Test packets: pass only the bursts of a PIM Test Packet Source, and give the amplitudes that
        were sent on the output `sent`, for a PIM Error Counter.

file_format: 1
