id: pim_mapper_bc
label: PIM Mapper
category: '[PIM]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'pim.Code((8, 8, 8, 8))'
-   id: fft_length
    label: FFT length
    dtype: raw
    default: 'None'
    hide: ${ 'none' if fft_length else 'part' }
-   id: carriers
    label: Occupied carriers
    dtype: raw
    default: 'None'
    hide: ${ 'none' if fft_length else 'all' }
-   id: interleaved
    label: Layout
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Contiguous, Interleaved]
    hide: ${ 'none' if fft_length else 'all' }
-   id: shift
    label: Shift
    dtype: bool
    default: 'True'
    hide: ${ 'part' if fft_length else 'all' }

inputs:
-   label: in
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ fft_length or code.length }

asserts:
- ${ hasattr(code, 'partition') }
- ${ fft_length is None or fft_length >= code.length }
- ${ carriers is None or (fft_length and code.length <= len(carriers) <= fft_length) }
- ${ pim.mapper_bc(code, fft_length, carriers, interleaved, shift) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.mapper_bc(${code}, ${fft_length}, ${carriers}, ${interleaved}, ${shift})

documentation: |-
    Maps bytes to codewords.

    Input: packed bytes. When the stream ends, the last item is filled with zero bits.

    Output: one codeword of K amplitudes an item or, given an FFT length, one OFDM symbol that is
    ready for the inverse FFT.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      FFT length: None for bare codewords.
      Occupied carriers: a list, where 0 is DC and negative carriers lie below it. None fits as
        many codewords as it can in 7/8 of the band, around an empty DC.
      Layout: whether a codeword takes neighbouring carriers, or every few.
      Shift: DC is in the middle of a symbol. Set it as on the FFT block.

file_format: 1
