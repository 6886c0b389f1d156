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
    Counts errors, by comparing the detected codewords with those that were sent.

    Input: `sent` takes the output of a PIM Mapper that has no FFT length, or a PIM Burst
    Synchronizer's `sent`. `levels` takes the detector's output. Any message on `reset` restarts the
    count.

    Output: the symbol, bit and codeword error rates so far (SER, BER and CER), updated at each
    codeword. A symbol is one subcarrier's level.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Memory: the number of latest codewords that the rates cover. None covers all of them.

file_format: 1
