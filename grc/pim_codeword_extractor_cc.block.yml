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
    Takes codewords off OFDM symbols: the inverse of a PIM Mapper with the same parameters.

    Input: the FFT's output, on one port with the antenna index fastest, or on a port for each
    antenna.

    Output: one codeword of K x N samples an item, for a detector.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Occupied carriers: a list, where 0 is DC and negative carriers lie below it. None fits as
        many codewords as it can in 7/8 of the band, around an empty DC.
      Layout: whether a codeword takes neighbouring carriers, or every few.
      Shift: DC is in the middle of a symbol. Set it as on the FFT block.

file_format: 1
