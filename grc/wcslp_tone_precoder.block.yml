id: wcslp_tone_precoder
label: WC-SLP Tone Precoder
category: '[WC-SLP]'
flags: [python]

parameters:
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '4'
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
- id: method
  label: Method
  dtype: string
  default: wc-slp
  options: [wc-slp, wc-slp-iterative, guaranteed, slp, rzf, zf]
- id: snr_db
  label: Target SNR (dB)
  dtype: raw
  default: '10.0'
- id: noise_var
  label: Noise Variance
  dtype: raw
  default: '1.0'
- id: beta
  label: Beta
  dtype: raw
  default: '"auto"'
- id: power
  label: Power Budget
  dtype: raw
  default: None
  hide: ${ 'part' if power is None else 'none' }
- id: distortion_var
  label: Distortion Variance
  dtype: real
  default: '0.0'
  hide: part
- id: estimation_error
  label: Estimation Error
  dtype: real
  default: '0.0'
  hide: part
- id: epsilon
  label: Epsilon
  dtype: real
  default: '0.0'
  hide: part
- id: calibration
  label: Calibration File
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
  category: Carriers
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: '[[k for k in range(-26, 27) if k not in (-21, -7, 0, 7, 21)]]'
  category: Carriers
  hide: part
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: '[[-21, -7, 7, 21]]'
  category: Carriers
  hide: part
- id: sync_words
  label: Sync Words
  dtype: raw
  default: '[]'
  category: Carriers
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  category: Carriers
  hide: part
- id: shifted
  label: Shifted
  dtype: bool
  default: 'True'
  category: Carriers
  hide: part
- id: wait_for_channel
  label: Wait for Channel
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: user
  domain: stream
  dtype: complex
  vlen: ${ fft_len }
  multiplicity: ${ n_users }
- id: csi
  domain: message
  optional: true

outputs:
- label: ant
  domain: stream
  dtype: complex
  vlen: ${ fft_len }
  multiplicity: ${ n_antennas }
- id: stats
  domain: message
  optional: true

asserts:
- ${ 1 <= n_users <= 32 }
- ${ n_users <= n_antennas <= 256 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf') }
- ${ beta == 'auto' or (not isinstance(beta, str) and beta > 0) }
- ${ power is None or power > 0 }
- ${ distortion_var >= 0 }
- ${ estimation_error >= 0 }
- ${ epsilon >= 0 }
- ${ 2 <= fft_len <= 2048 }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.tone_precoder(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method},
        snr_db=${snr_db},
        noise_var=${noise_var},
        beta=${beta},
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        epsilon=${epsilon},
        calibration=${calibration} or None,
        threads=${threads},
        stats_interval=${stats_interval},
        fft_len=${fft_len},
        occupied_carriers=${occupied_carriers},
        pilot_carriers=${pilot_carriers},
        sync_words=${sync_words},
        length_tag=${length_tag},
        shifted=${shifted},
        wait_for_channel=${wait_for_channel},
    )
  callbacks:
  - set_method(${method})
  - set_snr_db(${snr_db})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_power(${power})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})
  - set_noise_var(${noise_var})

documentation: |-
  Sits between each user's OFDM Carrier Allocator and each antenna's FFT. Data is precoded
  symbol by symbol, pilots and sync words linearly, and empty carriers stay empty.

  The csi port and tag take a channel for each tone, or an impulse response such as a
  Channel Source with a delay spread gives.

  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  Constellation: One from the list, another name in quotes such as "32psk", a list of
      points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Method: wc-slp is the exact optimum, wc-slp-iterative the published algorithm, and
      guaranteed keeps the full margin for every distortion in the ball. slp, rzf and zf are
      baselines. May be a variable.
  Target SNR (dB): One number, or a list with one per user.
  Noise Variance: What the precoder assumes at the receivers. One number, or a list with one
      per user.
  Beta: The penalty on missing the regions, up to inf, or "auto" in quotes for the least BER at the
      power spent, which makes rzf MMSE. Ignored by guaranteed, slp and zf.
  Power Budget: None, or the mean total power of a tone that holds data; not in dB. The
      target SNRs then set only the users' ratios.
  Distortion Variance: On each antenna, for automatic beta.
  Estimation Error: The variance of each channel entry's error, for automatic beta.
  Epsilon: The radius of the distortion ball. Only guaranteed and wc-slp-iterative send
      samples that depend on it.
  Calibration File: From `wcslp calibrate`. It gives G, and epsilon if that is 0.
  Threads: How many may share the tones. The output is the same.
  Stats Interval (s): The least time between stats messages.
  FFT Length: The allocators'.
  Occupied Carriers: The allocators'.
  Pilot Carriers: The allocators'.
  Sync Words: The allocators'.
  Length Tag: The allocators'. All users' packets must have the same number of OFDM symbols.
  Shifted: The allocators' Shift Output.
  Wait for Channel: Hold the symbols until the first channel comes. Otherwise those before
      it are lost, and zeros are sent.

file_format: 1
