id: pim_codeword_extractor_cc
label: PIM Codeword Extractor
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
-   id: fft_length
    label: FFT length
    dtype: int
    default: '64'
-   id: carriers
    label: Occupied carriers
    dtype: raw
    default: 'None'
    hide: none
-   id: interleaved
    label: Layout
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Contiguous, Interleaved]
    hide: none
-   id: shift
    label: Shift
    dtype: bool
    default: 'True'
    hide: part
-   id: separate_ports
    label: A port for each antenna
    dtype: bool
    default: 'False'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ fft_length * (1 if separate_ports else antennas) }
    multiplicity: ${ antennas if separate_ports else 1 }

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ code.length * antennas }

asserts:
- ${ hasattr(code, 'partition') }
- ${ 1 <= antennas <= 1024 }
- ${ fft_length >= code.length }
- ${ pim.codeword_extractor_cc(code, antennas, fft_length, carriers, interleaved, shift,
    separate_ports) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.codeword_extractor_cc(${code}, ${antennas}, ${fft_length}, ${carriers}, ${interleaved}, ${shift}, ${separate_ports})

documentation: |-
    Takes the codewords out of OFDM symbols. It undoes what a PIM Mapper with the same parameters
    does.

    Input: the FFT's output. It comes on a port for each antenna, or on one port with the N antennas
    of each bin side by side.

    Output, for a detector: one codeword per item, as K x N samples: the N antennas of subcarrier 0,
    then those of subcarrier 1, and so on.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Antennas: the number of receive antennas, N.
      FFT length: the number of bins in an OFDM symbol.
      Occupied carriers: a list of FFT bins, where 0 is DC and negative bins lie below it. None fits
        as many codewords as it can into 7/8 of the band, and leaves DC empty.
      Layout: whether a codeword takes adjacent bins, or is interleaved with the other codewords.
      Shift: whether DC is in the middle of the vector. Set it as on the FFT block.
      A port for each antenna: take N separate streams, in place of one stream of vectors.

file_format: 1
