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
    Decides codewords with no statistics given, from the first one on, and keeps learning.

    Input: K x N samples an item, the antenna index fastest.

    Output: K levels an item, and optionally the reliability in nats. Whenever it has learnt anew,
    `snr` gives the SNR in dB, and `statistics` a dictionary that a PIM Detector's `config` port
    takes. The SNR is NaN where it cannot be told to within 1 dB.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Memory: no codeword has any influence this many codewords later. An abrupt change is noticed
        sooner.

file_format: 1
