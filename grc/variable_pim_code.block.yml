id: variable_pim_code
label: PIM Code
category: '[PIM]'
flags: [show_id, python]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: 'values'
    options: [values, file]
    option_labels: [Values, File]
    hide: part
-   id: partition
    label: Partition
    dtype: raw
    default: '(8, 8, 8, 8)'
    hide: ${ 'none' if source == 'values' else 'all' }
-   id: amplitudes
    label: Amplitudes
    dtype: raw
    default: 'None'
    hide: ${ 'none' if source == 'values' else 'all' }
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if source == 'file' else 'all' }

value: >-
    ${ pim.load_code(file) if source == 'file' else pim.Code(partition, amplitudes) }

asserts:
- ${ source == 'file' or 2 <= len(partition) <= 16 }
- ${ source == 'file' or (min(partition) > 0 and sum(partition) <= 4096) }

templates:
    imports: from gnuradio import pim
    var_make: |-
        % if source == 'file':
        self.${id} = ${id} = pim.load_code(${file})
        % else:
        self.${id} = ${id} = pim.Code(${partition}, ${amplitudes})
        % endif

documentation: |-
    Defines a permutation code for the other blocks to share. Put this block's ID in their Code
    field. Every codeword has the same amplitudes on its K subcarriers, and the bits choose their
    order.

    Parameters:
      Source: whether the code is typed in here, or read from a file.
      Partition: how many subcarriers take each amplitude level, lowest level first. There may be 2
        to 16 levels, and up to 4096 subcarriers in all.
      Amplitudes: one for each level, in ascending order and at any scale. None spaces them evenly
        from 0.
      File: a code that `gr_pim design --out` wrote.

file_format: 1
