id: pim_simo_channel_cc
label: PIM SIMO Channel
category: '[PIM]'
flags: [python]

parameters:
-   id: subcarriers
    label: Subcarriers
    dtype: int
    default: '32'
-   id: covariance
    label: Covariance
    dtype: raw
    default: 'pim.covariance.exponential(64, 0.7)'
-   id: noise_power
    label: Noise power
    dtype: real
    default: '0.1'
-   id: seed
    label: Seed
    dtype: raw
    default: '1'
    hide: part
-   id: rician_factor
    label: Rician factor
    dtype: real
    default: '0'
    hide: ${ 'none' if rician_factor else 'part' }
-   id: line_of_sight
    label: Line of sight
    dtype: raw
    default: 'None'
    hide: part
-   id: interference
    label: Interference
    dtype: raw
    default: 'None'
    hide: ${ 'part' if interference is None else 'none' }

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
    vlen: ${ subcarriers * len((pim.load_statistics(covariance).covariance if isinstance(covariance, str) else covariance)[0]) }

asserts:
- ${ subcarriers > 0 }
- ${ noise_power >= 0 }
- ${ rician_factor >= 0 }
- ${ pim.simo_channel_cc(subcarriers, covariance, noise_power, seed, rician_factor=rician_factor,
    line_of_sight=line_of_sight, interference=interference) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.simo_channel_cc(${subcarriers}, ${covariance}, ${noise_power}, ${seed}, rician_factor=${rician_factor}, line_of_sight=${line_of_sight}, interference=${interference})
    callbacks:
    - set_covariance(${covariance})
    - set_noise_power(${noise_power})
    - set_rician_factor(${rician_factor})
    - set_line_of_sight(${line_of_sight})
    - set_interference(${interference})

documentation: |-
    Emulates y = h x + z at N antennas, with fading that is drawn anew for every subcarrier.

    Input: K amplitudes an item. Messages on `config` change any of covariance, noise_power,
    rician_factor, line_of_sight and interference.

    Output: K x N samples an item, the antenna index fastest.

    Parameters:
      Subcarriers: K; code.length for bare codewords, or the FFT length for OFDM symbols.
      Covariance: the ID of a PIM Covariance block, an N x N matrix or K of them, or a file's name
        in quotes.
      Noise power: linear. For an SNR in dB, write pim.noise_power(code, covariance, 10).
      Seed: None draws a new one at each run.
      Rician factor: the power of a steady component over that of the fading one, linear.
      Line of sight: that component, such as pim.covariance.steering(64, 30). None is the
        covariance's strongest eigenvector.
      Interference: None, or the covariance of Gaussian interference that is added: an N x N matrix
        or K of them, such as a power times a PIM Covariance block's ID.

file_format: 1
