id: wcslp_frame_transmitter
label: WC-SLP Frame Transmitter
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
  default: '13.0'
- id: beta
  label: Beta
  dtype: raw
  default: '1000.0'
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
  hide: part
- id: calibration
  label: Calibration File
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: payload
  label: Payload
  dtype: enum
  default: pattern
  options: [pattern, streams]
  option_labels: [Test pattern, Streams]
- id: full_scale
  label: Full Scale
  dtype: real
  default: '1.0'
- id: stale_after
  label: Stale After
  dtype: int
  default: '50'
  hide: part
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
- id: payload_length
  label: Payload Length
  dtype: int
  default: '2048'
  category: Frame
  hide: part
- id: samples_per_symbol
  label: Samples/Symbol
  dtype: int
  default: '2'
  category: Frame
  hide: part
- id: rolloff
  label: Roll-off
  dtype: real
  default: '0.35'
  category: Frame
  hide: part
- id: burst_period
  label: Burst Period (s)
  dtype: real
  default: '0.0'
  category: Bursts
  hide: part
- id: start_time
  label: Start Time (s)
  dtype: real
  default: '0.0'
  category: Bursts
  hide: part
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: 1e6
  category: Bursts
  hide: part
- id: max_lead
  label: Max Lead
  dtype: int
  default: '4'
  hide: part
- id: predict
  label: Predict
  dtype: bool
  default: 'True'
  hide: part

inputs:
- label: user
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
  hide: ${ payload == 'pattern' }
- id: csi
  domain: message
  optional: false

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
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf') }
- ${ isinstance(snr_db, (int, float)) or (not isinstance(snr_db, str) and len(snr_db) in (1, n_users))
  }
- ${ beta == 'auto' or (not isinstance(beta, str) and beta > 0) }
- ${ power is None or power > 0 }
- ${ distortion_var >= 0 }
- ${ estimation_error >= 0 }
- ${ epsilon >= 0 }
- ${ full_scale > 0 }
- ${ stale_after >= 1 }
- ${ 256 <= payload_length <= 16384 }
- ${ 2 <= samples_per_symbol <= 16 }
- ${ 0.2 <= rolloff <= 1 }
- ${ burst_period == 0 or burst_period * sample_rate > payload_length * samples_per_symbol }
- ${ start_time >= 0 }
- ${ max_lead >= 0 }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.frame_transmitter(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method},
        snr_db=${snr_db},
        beta=${beta},
        epsilon=${epsilon},
        calibration=${calibration} or None,
        payload='${payload}',
        payload_length=${payload_length},
        samples_per_symbol=${samples_per_symbol},
        rolloff=${rolloff},
        full_scale=${full_scale},
        stale_after=${stale_after},
        burst_period=${burst_period},
        start_time=${start_time},
        sample_rate=${sample_rate},
        stats_interval=${stats_interval},
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        max_lead=${max_lead},
        predict=${predict},
    )
  callbacks:
  - set_method(${method})
  - set_snr_db(${snr_db})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_power(${power})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})

documentation: |-
  Precodes, frames and shapes the users' symbols into one stream per antenna, for a radio.

  It starts by sending only preamble and sounding, and serves each user whose row has come
  on the csi port. Rows are divided by their noise and normalised to unit mean gain. A
  frame that would exceed full scale is scaled down whole, and stats reports the back-off.

  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  Constellation: One from the list, another name in quotes such as "32psk", a list
      of points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Method: wc-slp is the exact optimum, wc-slp-iterative the published algorithm, and
      guaranteed keeps the full margin for every distortion in the ball. slp, rzf and zf
      are baselines. May be a variable.
  Target SNR (dB): One number, or a list with one per user.
  Beta: The penalty on missing the regions, up to inf, or "auto" in quotes for the least BER at the
      power spent, which makes rzf MMSE. Ignored by guaranteed, slp and zf.
  Power Budget: None, or the payload's mean total power in units of the output samples; not in dB.
      The target SNRs then set only the users' ratios.
  Distortion Variance: On each antenna, for automatic beta.
  Estimation Error: The variance of each channel entry's error, for automatic beta.
      The sounding's own noise is added.
  Epsilon: The radius of the distortion ball, in units of the output samples.
  Calibration File: From `wcslp calibrate`. It gives G, and epsilon if that is 0.
  Payload: The test pattern that receivers count errors against, or one byte input per
      user. The input of a user who is not served waits.
  Full Scale: No sample's magnitude exceeds this.
  Stale After: Frames without feedback after which a user is no longer served.
  Stats Interval (s): The least time between stats messages.
  Payload Length: Symbols per user in a frame, 256 to 16384.
  Samples/Symbol: 2 to 16.
  Roll-off: Of the root-raised-cosine pulse, 0.2 to 1.
  Burst Period (s): From one frame to the next; 0 sends continuously. Bursts carry tx_sob,
      tx_time, packet_len and tx_eob.
  Start Time (s): The radio's time of the first burst.
  Sample Rate: To check that a frame fits its period.
  Max Lead: Frames that it may run ahead of the air. 0 lets it fill the radio's buffer.
  Predict: Extrapolate a moving user's row over its age.

file_format: 1
