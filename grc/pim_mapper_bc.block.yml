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
    Maps bytes to codewords. Every codeword has the same K amplitudes, and the bits choose their
    order.

    Input: packed bytes. When the stream ends, the last item is filled up with zero bits.

    Output: the K amplitudes of one codeword per item. With an FFT length, an item is instead one
    OFDM symbol, ready for the inverse FFT.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      FFT length: the number of bins in an OFDM symbol, or None for codewords without OFDM.
      Occupied carriers: a list of FFT bins, where 0 is DC and negative bins lie below it. None fits
        as many codewords as it can into 7/8 of the band, and leaves DC empty.
      Layout: whether a codeword takes adjacent bins, or is interleaved with the other codewords.
      Shift: whether DC is in the middle of the vector. Set it as on the FFT block.

file_format: 1
