id: pim_packet_decoder
label: PIM Packet Decoder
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

inputs:
-   label: levels
    domain: stream
    dtype: byte
    vlen: ${ pim.load_profile(profile).code.length }

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: extra
    domain: message
    optional: true

asserts:
- ${ pim.load_profile(profile) }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.packet_decoder(${profile})

documentation: |-
    Turns detected levels into packets. It comes after a PIM Burst Synchronizer and a detector. With
    a coded profile it corrects errors, and it always checks the CRC.

    Input: the K levels of one codeword per item, with the synchronizer's tags. The detector can be
    any block that gives one item for each that it takes, and passes tags on.

    Output: a PDU for each packet that passes its CRC. Its metadata are snr_db, sinr_db, power_dbfs,
    antenna_snr_db (NaN where it is too low to measure), frequency_offset (Hz), position (samples),
    corrected (how many subcarriers error correction changed) and repaired (whether it changed any).
    They include the burst's rx_time and rx_freq, if it has them.

    The output `extra` gives the second stream of a layered profile, as a PDU for each burst whose
    phases pass their own CRC. The packet's PDU has the same bytes in its metadata `extra`.

    Parameters:
      Profile: the same as the synchronizer's.

file_format: 1
