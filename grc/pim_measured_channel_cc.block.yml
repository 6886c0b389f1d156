id: pim_measured_channel_cc
label: PIM Measured Channel
category: '[PIM]'
flags: [python]

parameters:
-   id: subcarriers
    label: Subcarriers
    dtype: int
    default: '32'
-   id: responses
    label: Responses
    dtype: raw
    default: '[[[1] * 64] * 32]'
-   id: noise_power
    label: Noise power
    dtype: real
    default: '0.1'
-   id: seed
    label: Seed
    dtype: raw
    default: '1'
    hide: part
-   id: hold
    label: Hold
    dtype: int
    default: '1'

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ subcarriers }
-   id: config
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ subcarriers * len(responses[0][0]) }

asserts:
- ${ 0 < subcarriers <= len(responses[0]) }
- ${ noise_power >= 0 }
- ${ hold >= 1 }
- ${ pim.measured_channel_cc(subcarriers, responses, noise_power, seed, hold) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.measured_channel_cc(${subcarriers}, ${responses}, ${noise_power}, ${seed}, ${hold})
    callbacks:
    - set_noise_power(${noise_power})

documentation: |-
    Replays measured channels, and adds noise.

    Input: K amplitudes an item. Messages on `config` change noise_power.

    Output: K x N samples an item, the antenna index fastest.

    Parameters:
      Subcarriers: K. That many evenly spaced subcarriers of the measurements are used.
      Responses: positions x subcarriers x antennas, such as pim.load_channels('folder',
        antenna_axis=0, unit_power=True).
      Noise power: linear. At unit power, 0.1 is an SNR of 10 dB.
      Hold: codewords that each position lasts. The positions repeat in order.

file_format: 1
