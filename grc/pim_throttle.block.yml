id: pim_throttle
label: PIM Throttle
category: '[PIM]'
flags: [throttle, python]

parameters:
-   id: samples_per_second
    label: Items per second
    dtype: real
    default: '32000'
-   id: vlen
    label: Vector length
    dtype: int
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ vlen }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ vlen }

asserts:
- ${ samples_per_second > 0 }
- ${ vlen > 0 }

templates:
    imports: from gnuradio import blocks
    make: blocks.throttle(gr.sizeof_gr_complex * (${vlen}), ${samples_per_second})
    callbacks:
    - set_sample_rate(${samples_per_second})

documentation: |-
    GNU Radio's own Throttle, for a flowgraph that must open in every release of 3.10. GRC 3.10.12
    warns about the Throttle of 3.10.5, and 3.10.5 does not have the one that replaced it.

    Input and output: complex items, unchanged.

    Parameters:
      Items per second: the highest average rate.
      Vector length: the number of complex samples in an item.

file_format: 1
