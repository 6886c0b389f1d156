id: pim_adaptive_detector_cb
label: PIM Adaptive Detector
category: '[PIM]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'pim.Code((8, 8, 8, 8))'
-   id: antennas
    label: Antennas
    dtype: int
    default: '64'
-   id: memory
    label: Memory
    dtype: int
    default: '4000'

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ code.length * antennas }

outputs:
-   label: levels
    domain: stream
    dtype: byte
    vlen: ${ code.length }
-   label: reliability
    domain: stream
    dtype: float
    optional: true
-   id: statistics
    domain: message
    optional: true
-   id: snr
    domain: message
    optional: true

asserts:
- ${ hasattr(code, 'partition') }
- ${ 1 <= antennas <= 1024 }
- ${ memory >= 2 }
- ${ pim.adaptive_detector_cb(code, antennas, memory) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.adaptive_detector_cb(${code}, ${antennas}, ${memory})

documentation: |-
    Detects codewords without being given the channel's covariance or the noise power. It learns
    them from the received codewords, decides from the first one on, and follows changes.

    Input: one codeword per item, as K x N samples: the N antennas of subcarrier 0, then those of
    subcarrier 1, and so on.

    Output: the K detected levels of each codeword. Optionally, the decision's reliability: its
    log-likelihood ratio against the next most likely codeword, in nats.

    After each update of its estimates, the port `snr` gives the SNR in dB, or NaN if it is not
    known within 1 dB. The port `statistics` gives a dictionary for a PIM Detector's `config` port.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Antennas: the number of receive antennas, N.
      Memory: the number of codewords after which an old one has no more influence. An abrupt change
        of the channel is noticed sooner.

file_format: 1
