id: pim_multipath_channel_cc
label: PIM Multipath Channel
category: '[PIM]'
flags: [python]

parameters:
-   id: covariance
    label: Covariance
    dtype: raw
    default: 'pim.covariance.exponential(64, 0.7)'
-   id: noise_power
    label: Noise power
    dtype: real
    default: '0.008'
-   id: seed
    label: Seed
    dtype: raw
    default: '1'
    hide: part
-   id: responses
    label: Measured responses
    dtype: raw
    default: 'None'
    hide: part
-   id: tdl
    label: TR 38.901 model
    dtype: raw
    default: 'None'
    options: ['None', '"A"', '"B"', '"C"', '"D"', '"E"']
    option_labels: ['None', TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
    hide: ${ 'part' if tdl is None else 'none' }
-   id: rms_delay_spread
    label: RMS delay spread (s)
    dtype: raw
    default: 'None'
    hide: ${ 'all' if tdl is None and rms_delay_spread is None else 'none' }
-   id: path_delays
    label: Path delays (s)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if path_delays is None else 'none' }
-   id: path_powers_db
    label: Path powers (dB)
    dtype: raw
    default: 'None'
    hide: ${ 'part' if path_delays is None else 'none' }
-   id: taps
    label: Taps
    dtype: int
    default: '8'
    hide: ${ 'all' if responses is not None else 'none' if tdl is None and path_delays is None else 'part' }
-   id: delay_spread
    label: Decay constant (samples)
    dtype: real
    default: '3'
    hide: ${ 'all' if responses is not None else 'part' }
-   id: rician_factor
    label: Rician factor
    dtype: real
    default: '0'
    hide: ${ 'all' if responses is not None else 'part' }
-   id: line_of_sight
    label: Line of sight
    dtype: raw
    default: 'None'
    hide: ${ 'all' if responses is not None else 'part' }
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: '1e6'
    hide: part
-   id: doppler
    label: Doppler (Hz)
    dtype: real
    default: '0'
    hide: ${ 'all' if responses is not None else 'none' }
-   id: frequency_offset
    label: Frequency offset (Hz)
    dtype: real
    default: '0'
-   id: clock_offset
    label: Clock offset (ppm)
    dtype: real
    default: '0'
-   id: gains
    label: Gains
    dtype: raw
    default: '1'
    hide: part
-   id: delays
    label: Antenna delays
    dtype: raw
    default: '0'
    hide: part
-   id: dc
    label: DC
    dtype: raw
    default: '0'
    hide: part
-   id: bits
    label: Bits
    dtype: raw
    default: 'None'
    hide: part
-   id: tone_power
    label: Tone power
    dtype: raw
    default: '0'
    hide: part
-   id: tone_frequency
    label: Tone frequency (Hz)
    dtype: real
    default: '0'
    hide: part
-   id: iq_gain
    label: IQ gain (dB)
    dtype: raw
    default: '0'
    hide: part
-   id: iq_phase
    label: IQ phase (degrees)
    dtype: raw
    default: '0'
    hide: part
-   id: phase_noise
    label: Phase noise (Hz)
    dtype: real
    default: '0'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex
-   id: config
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ len((pim.load_statistics(covariance).covariance if isinstance(covariance, str) else covariance)[0]) if responses is None else len(responses[0]) }

asserts:
- ${ (covariance is None) != (responses is None) }
- ${ (tdl is None) == (rms_delay_spread is None) }
- ${ (path_delays is None) == (path_powers_db is None) }
- ${ noise_power >= 0 }
- ${ 0 <= taps <= 256 }
- ${ abs(frequency_offset) <= sample_rate / 2 }
- ${ abs(tone_frequency) <= sample_rate / 2 }
- ${ 0 <= phase_noise <= sample_rate / 10 }
- ${ 0 <= doppler <= sample_rate / 10 }
- ${ pim.multipath_channel_cc(covariance, noise_power, seed, responses=responses, taps=taps,
    tdl=tdl, rms_delay_spread=rms_delay_spread, path_delays=path_delays,
    path_powers_db=path_powers_db,
    delay_spread=delay_spread, rician_factor=rician_factor, line_of_sight=line_of_sight,
    sample_rate=sample_rate, doppler=doppler, frequency_offset=frequency_offset,
    clock_offset=clock_offset, gains=gains, delays=delays, dc=dc, bits=bits, tone_power=tone_power,
    tone_frequency=tone_frequency, iq_gain=iq_gain, iq_phase=iq_phase, phase_noise=phase_noise) is
    not None }

templates:
    imports: from gnuradio import pim
    make: |-
        pim.multipath_channel_cc(${covariance}, ${noise_power}, ${seed},
            responses=${responses}, taps=${taps},
            tdl=${tdl}, rms_delay_spread=${rms_delay_spread},
            path_delays=${path_delays}, path_powers_db=${path_powers_db},
            delay_spread=${delay_spread}, rician_factor=${rician_factor},
            line_of_sight=${line_of_sight}, sample_rate=${sample_rate},
            doppler=${doppler}, frequency_offset=${frequency_offset},
            clock_offset=${clock_offset}, gains=${gains},
            delays=${delays}, dc=${dc},
            bits=${bits}, tone_power=${tone_power},
            tone_frequency=${tone_frequency}, iq_gain=${iq_gain},
            iq_phase=${iq_phase}, phase_noise=${phase_noise})
    callbacks:
    - set_covariance(${covariance})
    - set_noise_power(${noise_power})
    - set_frequency_offset(${frequency_offset})
    - set_doppler(${doppler})

documentation: |-
    One transmitter's samples, as N radios with a shared clock receive them.

    Input: samples. Messages on `config` change any of covariance, noise_power, frequency_offset
    and doppler.

    Output: N-vectors.

    Parameters:
      Covariance: N x N or a file's name in quotes, of every tap. None with measured responses.
      Noise power: in a sample. For an SNR in dB, write pim.load_profile('64').noise_power(10).
      Measured responses: subcarriers x antennas, across the whole band, in place of a model.
      TR 38.901 model, RMS delay spread: one of 3GPP's tapped delay lines, in place of the taps,
        and its spread in seconds, such as 300e-9. Set the sample rate too.
      Path delays, Path powers: lists of your own, in seconds and in dB, in place of either.
      Taps: Rayleigh paths, one sample apart. With 0 there is no fading.
      Decay constant: the paths' power falls by a factor e in this many samples. With 8 taps,
        3 gives an RMS delay spread of 1.9 samples.
      Rician factor, Line of sight: a steady part of the earliest path. TDL-D and TDL-E have their
        own factor.
      Gains (complex), Antenna delays (samples), DC (complex): one value, or one for each antenna.
      Bits: of the converters, whose full scale is 1. None does not quantise.
      Tone power: of an unwanted carrier, in the units of the noise power.
      IQ gain, IQ phase: the Q branch's errors. These and the tone's power may differ by antenna.
      Phase noise: the shared oscillator's 3 dB linewidth.

file_format: 1
