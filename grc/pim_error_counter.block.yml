id: pim_error_counter
label: PIM Error Counter
category: '[PIM]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'pim.Code((8, 8, 8, 8))'
-   id: memory
    label: Memory
    dtype: raw
    default: 'None'

inputs:
-   label: sent
    domain: stream
    dtype: complex
    vlen: ${ code.length }
-   label: levels
    domain: stream
    dtype: byte
    vlen: ${ code.length }
-   id: reset
    domain: message
    optional: true

outputs:
-   label: SER
    domain: stream
    dtype: float
    optional: true
-   label: BER
    domain: stream
    dtype: float
    optional: true
-   label: CER
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ hasattr(code, 'partition') }
- ${ pim.error_counter(code, memory) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.error_counter(${code}, ${memory})

documentation: |-
    Compares the codewords that were detected with those that were sent.

    Input: the mapper's bare codewords or a synchronizer's `sent`, and the detector's levels. Any
    message on `reset` starts the count again.

    Output: the symbol, bit and codeword error rates so far, one value a codeword.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Memory: the rates cover this many of the latest codewords. None is all of them.

file_format: 1
