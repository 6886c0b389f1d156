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
    Maps codewords back to bytes.

    Input: K levels an item.

    Output: packed bytes. A codeword that no bits map to still gives its share of bits, and the
    tag `unmapped`.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.

file_format: 1
