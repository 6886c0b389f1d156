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
    Emulates how an array of N radios with a shared clock receives one transmitter: multipath
    fading, noise and the radios' impairments.

    Input: the transmitter's samples. Messages on `config` change any of covariance, noise_power,
    frequency_offset and doppler.

    Output: vectors of length N, with one sample for each antenna.

    Parameters:
      Covariance: that of every path across the antennas, as an N x N matrix or a file's name in
        quotes. Give None with measured responses.
      Noise power: the linear power per sample. For an SNR of 10 dB, write
        pim.load_profile('coded-4').noise_power(10), with your own profile.
      Seed: the seed of the random draws. None takes a new one at each run.
      Measured responses: a static channel to use in place of a model, as an array of frequencies x
        antennas across the whole sampled band.
      TR 38.901 model, RMS delay spread: one of 3GPP's tapped delay lines (TDL), in place of the
        taps, and its delay spread in seconds, such as 300e-9. Set the sample rate too.
      Path delays, Path powers: lists that give your own paths, in seconds and in dB. They replace
        the taps and the TR 38.901 model.
      Taps: the number of Rayleigh paths, one sample apart. 0 turns fading off.
      Decay constant: the delay, in samples, over which the taps' power falls by a factor of e. With
        8 taps, 3 gives an RMS delay spread of 1.9 samples.
      Rician factor, Line of sight: the linear power of a line of sight over that of the fading
        paths, and its steering vector. It joins the earliest path. TDL-D and TDL-E have their own
        factor.
      Sample rate: in Hz. It converts all frequencies and times to samples.
      Doppler: the maximum Doppler shift, in Hz.
      Frequency offset: the carrier frequency offset, in Hz.
      Clock offset: how much faster the receiver samples, in ppm.
      Gains, Antenna delays, DC: the complex gain, the delay in samples and the complex DC offset.
        Give one value, or one for each antenna.
      Bits: the resolution of the converters, whose full scale is 1. None does not quantise.
      Tone power, Tone frequency: an interfering tone's linear power, for all antennas or for each,
        and its offset from the centre in Hz.
      IQ gain, IQ phase: the IQ imbalance, as the Q branch's gain in dB and its phase error in
        degrees. Give one value, or one for each antenna.
      Phase noise: the shared oscillator's 3 dB linewidth, in Hz.

file_format: 1
