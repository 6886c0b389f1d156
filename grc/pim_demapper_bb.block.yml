id: pim_demapper_bb
label: PIM Demapper
category: '[PIM]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'pim.Code((8, 8, 8, 8))'

inputs:
-   label: levels
    domain: stream
    dtype: byte
    vlen: ${ code.length }

outputs:
-   label: out
    domain: stream
    dtype: byte

asserts:
- ${ hasattr(code, 'partition') }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.demapper_bb(${code})

documentation: |-
    Maps detected codewords back to bytes.

    Input: the K levels of one codeword per item.

    Output: packed bytes. There are more codewords than bit patterns, so a detection error may give
    one that the mapper never sends. It still yields the usual number of bits, with the tag
    `unmapped`.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.

file_format: 1
