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
    Finds bursts in a radio's samples, and gives their codewords to any detector.

    Input: one stream of N-vectors, or a port for each antenna.

    Output: K x N samples an item, with noise of unit power at each antenna. A burst's first item
    has the tag `burst`, with its length (bytes), codewords, position, snr_db, sinr_db, power_dbfs,
    antenna_snr_db and frequency_offset, and rx_time and rx_freq if the stream has those tags.
    `statistics` gives what a PIM Detector's `config` port takes. Give the detector the code
    pim.load_profile(...).code.

    `constellation` gives the equalised symbols of a layered burst's phases, for a QT GUI
    Constellation Sink of the type Complex Message.

    Parameters:
      Profile: one from the list, a file's name in quotes, or a pim.Profile. Both ends need the
        same. The number is that of the antennas it is meant for.
      Frequency offset: a known one. Any within 12 carriers of it is found.
      Test packets: pass only those, and give what was sent to a PIM Error Counter.

file_format: 1
