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
    Emulates the paper's single-input multiple-output (SIMO) channel, y = h x + z, at N antennas.
    The fading h is drawn anew for every subcarrier.

    Input: the K amplitudes of one codeword per item. Messages on `config` change any of covariance,
    noise_power, rician_factor, line_of_sight and interference.

    Output: one codeword per item, as K x N samples: the N antennas of subcarrier 0, then those of
    subcarrier 1, and so on.

    Parameters:
      Subcarriers: K. Give code.length for codewords, or the FFT length for OFDM symbols.
      Covariance: the channel's covariance across the antennas. Give the ID of a PIM Covariance
        block, an N x N matrix, one such matrix for each subcarrier, or a file's name in quotes.
      Noise power: a linear power. For an SNR of 10 dB, write pim.noise_power(code, covariance, 10).
      Seed: the seed of the random draws. None takes a new one at each run.
      Rician factor: the power of a line of sight over that of the fading, as a linear ratio. 0 is
        Rayleigh fading.
      Line of sight: its steering vector, such as pim.covariance.steering(64, 30). None takes the
        covariance's strongest eigenvector.
      Interference: None, or the covariance of Gaussian interference to add. Give an N x N matrix or
        one for each subcarrier, such as a power times a PIM Covariance block's ID.

file_format: 1
