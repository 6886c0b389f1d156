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
    Turns the levels that a detector found in a PIM Burst Synchronizer's bursts into checked PDUs.

    Input: K levels an item, with the synchronizer's tags. Any block that gives one item for each
    that it takes will do as the detector.

    Output: a PDU for each packet that passes its CRC, with the metadata snr_db, sinr_db,
    power_dbfs, antenna_snr_db, frequency_offset (Hz), position (samples), repaired and corrected,
    and the burst's rx_time and rx_freq if it has them. A coded profile corrects the levels first.

    `extra` gives the second stream of a layered profile: a PDU for each burst whose phases pass
    their own CRC. The packet's PDU has those bytes too, as the metadata `extra`.

    Parameters:
      Profile: the synchronizer's.

file_format: 1
