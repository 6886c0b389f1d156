id: pim_detector_cb
label: PIM Detector
category: '[PIM]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: 'pim.Code((8, 8, 8, 8))'
-   id: covariance
    label: Covariance
    dtype: raw
    default: 'pim.covariance.exponential(64, 0.7)'
-   id: noise_power
    label: Noise power
    dtype: raw
    default: '0.1'
-   id: method
    label: Method
    dtype: string
    default: 'ml'
    options: [ml, viterbi, abque, hsnr, ed]
    option_labels: [ML, ML-Viterbi, ABQUE, HSNR, ED]
-   id: threads
    label: Threads
    dtype: int
    default: '1'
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
    vlen: ${ code.length * len((pim.load_statistics(covariance).covariance if isinstance(covariance, str) else covariance)[0]) }
-   id: config
    domain: message
    optional: true

outputs:
-   label: levels
    domain: stream
    dtype: byte
    vlen: ${ code.length }
-   label: reliability
    domain: stream
    dtype: float
    optional: true
-   label: metrics
    domain: stream
    dtype: float
    vlen: ${ code.length }
    optional: true

asserts:
- ${ hasattr(code, 'partition') }
- ${ method in ('ml', 'viterbi', 'abque', 'hsnr', 'ed') }
- ${ 1 <= threads <= 256 }
- ${ pim.detector_cb(code, covariance, noise_power, method, threads,
    interference=interference) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.detector_cb(${code}, ${covariance}, ${noise_power}, ${method}, ${threads}, interference=${interference})
    callbacks:
    - set_covariance(${covariance})
    - set_noise_power(${noise_power})
    - set_method(${method})
    - set_interference(${interference})

documentation: |-
    Detects codewords from the channel's covariance and the noise power, with no pilots.

    Input: one codeword per item, as K x N samples: the N antennas of subcarrier 0, then those of
    subcarrier 1, and so on. Messages on `config` change any of method, covariance, noise_power and
    interference.

    Output: the K detected levels of each codeword. Optionally, the decision's reliability, which is
    its log-likelihood ratio against the next most likely codeword in nats, and the K subcarriers'
    energy estimates.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Covariance: the channel's covariance across the antennas. Give the ID of a PIM Covariance
        block, an N x N matrix, one such matrix for each subcarrier, or a file's name in quotes.
      Noise power: a linear power, for all antennas or for each. For an SNR of 10 dB, write
        pim.noise_power(code, covariance, 10). None takes it from the covariance's file.
      Method: ML (maximum likelihood) is exact at any size. ML-Viterbi makes the same decisions on a
        trellis of up to a million states. ABQUE (assisted best quadratic unbiased estimator), HSNR
        (high-SNR detector) and ED (energy detector) sort estimates of the subcarriers' energies.
      Threads: the number of threads that share the work.
      Interference: None, or the covariance of interference that adds to the noise. Give an N x N
        matrix or one for each subcarrier, such as a power times a PIM Covariance block's ID. The
        detector whitens the samples to reject it, and ML stays exact.

file_format: 1
