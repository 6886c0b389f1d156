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
- ${ pim.detector_cb(code, covariance, noise_power, method, threads) is not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.detector_cb(${code}, ${covariance}, ${noise_power}, ${method}, ${threads})
    callbacks:
    - set_covariance(${covariance})
    - set_noise_power(${noise_power})
    - set_method(${method})

documentation: |-
    Decides codewords from the channel's statistics, with no pilots.

    Input: K x N samples an item, the antenna index fastest. Messages on `config` change any of
    method, covariance and noise_power.

    Output: K levels an item. Optionally the reliability, in nats, of the decision against the
    runner-up, and the K energy estimates.

    Parameters:
      Code: the ID of a PIM Code block, or a pim.Code.
      Covariance: the ID of a PIM Covariance block, an N x N matrix or K of them, or a file's name
        in quotes.
      Noise power: linear, one value or N. For an SNR in dB, write pim.noise_power(code,
        covariance, 10). None takes it from the file.
      Method: ML is exact at any size. ML-Viterbi makes the same decisions on a trellis of up to a
        million states. ABQUE, HSNR and ED sort energy estimates.
      Threads: how many share the work.

file_format: 1
