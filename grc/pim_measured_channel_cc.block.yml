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

    Input: the K amplitudes of one codeword per item. Messages on `config` change noise_power.

    Output: one codeword per item, as K x N samples: the N antennas of subcarrier 0, then those of
    subcarrier 1, and so on.

    Parameters:
      Subcarriers: K. That many evenly spaced subcarriers of the measurements are used.
      Responses: an array of positions x subcarriers x antennas, such as pim.load_channels('folder',
        antenna_axis=0, unit_power=True).
      Noise power: a linear power. With responses of unit power, 0.1 gives an SNR of 10 dB.
      Seed: the seed of the random draws. None takes a new one at each run.
      Hold: the number of codewords that each measured position lasts. The positions repeat in
        order.

file_format: 1
