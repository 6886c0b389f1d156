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
    A permutation code, for the other blocks to share: put this block's ID in their Code field.

    Parameters:
      Partition: how many subcarriers take each level, lowest first: 2 to 16 levels, and up to
        4096 subcarriers in all.
      Amplitudes: one for each level, ascending, at any scale. None is uniform.
      File: a code that `gr_pim design --out` wrote.

file_format: 1
