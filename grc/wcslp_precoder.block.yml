id: wcslp_precoder
label: WC-SLP Precoder
category: '[WC-SLP]'
flags: [python]

parameters:
- id: input_type
  label: Input Type
  dtype: enum
  default: byte
  options: [byte, complex]
  option_labels: [Byte, Complex]
  hide: part
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '2'
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
- id: method
  label: Method
  dtype: string
  default: wc-slp
  options: [wc-slp, wc-slp-iterative, guaranteed, slp, rzf, zf, squid]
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
  default: '10.0'
- id: power
  label: Power Budget
  dtype: raw
  default: None
  hide: ${ 'part' if power is None else 'none' }
- id: distortion_var
  label: Distortion Variance
  dtype: real
  default: '0.0'
  hide: ${ 'none' if beta == 'auto' else 'part' }
- id: estimation_error
  label: Estimation Error
  dtype: real
  default: '0.0'
  hide: ${ 'none' if beta == 'auto' else 'part' }
- id: epsilon
  label: Epsilon
  dtype: real
  default: '0.0'
- id: distortion
  label: Distortion G
  dtype: raw
  default: None
  hide: ${ 'part' if distortion is None else 'none' }
- id: calibration
  label: Calibration File
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: channel
  label: First Channel
  dtype: raw
  default: None
  hide: ${ 'part' if channel is None else 'none' }
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: peak
  label: Peak
  dtype: raw
  default: None
  hide: ${ 'part' if peak is None else 'none' }
- id: dac_bits
  label: DAC Bits
  dtype: raw
  default: None
  hide: ${ 'part' if dac_bits is None else 'none' }
- id: wait_for_channel
  label: Wait for Channel
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: user
  domain: stream
  dtype: ${ input_type }
  multiplicity: ${ n_users }
- id: csi
  domain: message
  optional: true

outputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ n_antennas }
- id: stats
  domain: message
  optional: true

asserts:
- ${ 1 <= n_users <= 32 }
- ${ n_users <= n_antennas <= 256 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'squid') }
- ${ snr_db == 'auto' or isinstance(snr_db, (int, float)) or (not isinstance(snr_db, str) and len(snr_db) in (1, n_users))
  }
- ${ isinstance(noise_var, (int, float)) or (not isinstance(noise_var, str) and len(noise_var) in (1,
  n_users)) }
- ${ not isinstance(noise_var, (int, float)) or noise_var > 0 }
- ${ beta == 'auto' or (not isinstance(beta, str) and beta > 0) }
- ${ power is None or power > 0 }
- ${ distortion_var >= 0 }
- ${ estimation_error >= 0 }
- ${ epsilon >= 0 }
- ${ distortion is None or len(distortion) == len(distortion[0]) == n_antennas }
- ${ channel is None or (len(channel), len(channel[0])) == (n_users, n_antennas) }
- ${ distortion is None or not calibration }
- ${ stats_interval >= 0 }
- ${ threads >= 1 }
- ${ peak is None or peak > 0 }
- ${ dac_bits is None or (peak is not None and dac_bits in range(1, 9)) }
- ${ peak is None or method in ('wc-slp', 'rzf', 'zf', 'squid') }
- ${ method != 'squid' or dac_bits == 1 }
- ${ snr_db != 'auto' or (peak is not None and power is None) }
- ${ peak is None or power is None or (dac_bits != 1 and power < n_antennas * peak ** 2) }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.precoder(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method},
        snr_db=${snr_db},
        noise_var=${noise_var},
        beta=${beta},
        epsilon=${epsilon},
        distortion=${distortion},
        input_type='${input_type}',
        channel=${channel},
        calibration=${calibration} or None,
        stats_interval=${stats_interval},
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        threads=${threads},
        peak=${peak},
        dac_bits=${dac_bits},
        wait_for_channel=${wait_for_channel},
    )
  callbacks:
  # One call, as these must agree. GRC would rewrite a keyword that is also a variable's id.
  - 'configure(**{"method": ${method}, "snr_db": ${snr_db}, "power": ${power}, "peak": ${peak}, "dac_bits": ${dac_bits}})'
  - set_noise_var(${noise_var})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})

documentation: |-
  Precodes one symbol stream per user into one complex stream per antenna.

  Channel estimates come on the csi port, or as csi tags from a Channel Source. Until it
  has a channel the block sends zeros, or waits. A bad channel is logged and counted, and the last
  good one stays.

  Input Type: Byte takes symbol indices; Complex takes constellation points.
  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  Constellation: One from the list, another name in quotes such as "32psk", a list
      of points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Method: wc-slp is the exact optimum, wc-slp-iterative the published algorithm, and
      guaranteed keeps the full margin for every distortion in the ball. slp, rzf and zf
      are baselines, and so is squid with one bit. May be a variable.
  Target SNR (dB): One number, or a list with one per user. With a peak, "auto" in
      quotes picks the one with the least BER.
  Noise Variance: What the precoder assumes at the receivers. One number, or a list with
      one per user.
  Beta: The penalty on missing the regions, up to inf, or "auto" in quotes for the least BER at the
      power spent, which makes rzf MMSE. Ignored by guaranteed, slp and zf.
  Power Budget: None, or the mean total power; not in dB.
      The target SNRs then set only the users' ratios.
  Distortion Variance: On each antenna, for automatic beta.
  Estimation Error: The variance of each channel entry's error, for automatic beta.
  Epsilon: The radius of the distortion ball. Only guaranteed and wc-slp-iterative send
      samples that depend on it.
  Distortion G: An antennas x antennas matrix, or None for the identity.
  Calibration File: From `wcslp calibrate`. It gives G, and epsilon if that is 0.
  First Channel: A users x antennas matrix to use until csi arrives, or None.
  Stats Interval (s): The least time between stats messages.
  Threads: How many may share the vectors of one channel. The output is the same.
  Peak: None, or the largest magnitude on any antenna. wc-slp solves for it, and rzf and zf
      clip. It bounds the symbols, and not a signal that is filtered afterwards.
  DAC Bits: None, or 1 to 8, with the corner of the grid at the peak.
  Wait for Channel: Hold the symbols until the first channel comes. Otherwise those before
      it are lost, and zeros are sent.

file_format: 1
