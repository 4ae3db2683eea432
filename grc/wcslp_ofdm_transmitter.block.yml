id: wcslp_ofdm_transmitter
label: WC-SLP OFDM Transmitter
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
  default: None
  hide: ${ 'none' if power is None else 'part' }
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
- id: payload
  label: Payload
  dtype: enum
  default: pattern
  options: [pattern, streams, packets]
  option_labels: [Test pattern, Streams, Packets]
- id: code
  label: Code
  dtype: enum
  default: none
  options: [none, conv-1/2, conv-2/3, conv-3/4]
  hide: ${ 'none' if payload == 'packets' else 'all' }
- id: retransmit
  label: Retransmit
  dtype: bool
  default: 'False'
  hide: ${ 'none' if payload == 'packets' else 'all' }
- id: queue_length
  label: Queue Length
  dtype: int
  default: '1024'
  hide: ${ 'part' if payload == 'packets' else 'all' }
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
- id: n_tones
  label: Tones
  dtype: int
  default: '64'
  category: Frame
- id: prefix
  label: Prefix
  dtype: raw
  default: None
  category: Frame
  hide: part
- id: n_symbols
  label: Symbols
  dtype: raw
  default: None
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
- id: peak_mode
  label: Peak Mode
  dtype: enum
  default: scale
  options: [scale, clip, joint]
  option_labels: [Scale, Clip and filter, Joint]
  hide: ${ 'part' if peak_mode == 'scale' else 'none' }

inputs:
- label: user
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
  hide: ${ payload != 'streams' }
- id: csi
  domain: message
  optional: false
- id: packets
  domain: message
  multiplicity: ${ n_users }
  optional: true
  hide: ${ payload != 'packets' }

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
- ${ n_users <= n_antennas <= 64 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf') }
- ${ beta == 'auto' or (not isinstance(beta, str) and beta > 0) }
- ${ power is None or power > 0 }
- ${ distortion_var >= 0 }
- ${ estimation_error >= 0 }
- ${ epsilon >= 0 }
- ${ n_tones in (64, 128, 256, 512, 1024, 2048) }
- ${ prefix is None or 4 <= prefix <= n_tones // 4 }
- ${ n_symbols is None or n_symbols in range(24, 481, 12) }
- ${ full_scale > 0 }
- ${ stale_after >= 1 }
- ${ queue_length >= 1 }
- ${ max_lead >= 0 }
- ${ peak_mode == 'scale' or method not in ('guaranteed', 'wc-slp-iterative') }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.ofdm_transmitter(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method},
        snr_db=${snr_db},
        beta=${beta},
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        epsilon=${epsilon},
        calibration=${calibration} or None,
        payload='${payload}',
        code='${code if payload == "packets" else "none"}',
        retransmit=${retransmit if payload == "packets" else False},
        queue_length=${queue_length},
        full_scale=${full_scale},
        stale_after=${stale_after},
        stats_interval=${stats_interval},
        n_tones=${n_tones},
        prefix=${prefix},
        n_symbols=${n_symbols},
        burst_period=${burst_period},
        start_time=${start_time},
        sample_rate=${sample_rate},
        max_lead=${max_lead},
        predict=${predict},
        peak_mode='${peak_mode}',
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
  Precodes each tone of an OFDM frame, and gives one stream per antenna, for a radio.

  It starts with no channel knowledge, and serves each user whose row has come on the csi
  port. A frame that would exceed full scale is scaled down whole.

  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 64.
  Constellation: One from the list, another name in quotes such as "32psk", a list of
      points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Method: wc-slp is the exact optimum, wc-slp-iterative the published algorithm, and
      guaranteed keeps the full margin for every distortion in the ball. slp, rzf and zf are
      baselines. May be a variable.
  Target SNR (dB): On each tone: one number, or one per user. None is 13 dB for QPSK, and
      more for denser points.
  Beta: The penalty on missing the regions, up to inf, or "auto" in quotes for the least BER at the
      power spent, which makes rzf MMSE. Ignored by guaranteed, slp and zf.
  Power Budget: None, or the payload's mean total power in units of the output samples; not
      in dB. The target SNRs then set only the users' ratios.
  Distortion Variance: On each antenna, for automatic beta.
  Estimation Error: The variance of each channel entry's error, for automatic beta. The
      sounding's own noise is added.
  Epsilon: The radius of the distortion ball, in units of the output samples.
  Calibration File: From `wcslp calibrate`. It gives G, and epsilon if that is 0.
  Payload: The test pattern; one byte stream per user; or one port per user for PDUs of
      bytes. A user with no packet is left out of the frame.
  Code: For packets. The receivers read it from the header.
  Retransmit: Repeat what the feedback shows to be lost.
  Queue Length: Packets that may wait for each user. More are dropped and counted.
  Full Scale: No sample's magnitude exceeds this.
  Stale After: Frames without feedback after which a user is no longer served.
  Stats Interval (s): The least time between stats messages.
  Tones: The FFT's length, a power of two from 64 to 2048. 13 in 16 are used.
  Prefix: The samples within which echoes and skew must fall, up to a quarter of the tones.
      None is 16, or an eighth of the tones if that is more.
  Symbols: OFDM symbols in a payload, a multiple of 12 from 24 to 480. None is 120 at 64
      tones, and else 48.
  Burst Period (s): From one frame to the next; 0 sends continuously. Bursts carry tx_sob,
      tx_time, packet_len and tx_eob.
  Start Time (s): The radio's time of the first burst.
  Sample Rate: To check that a frame fits its period.
  Max Lead: Frames that it may run ahead of the air. 0 lets it fill the radio's buffer.
  Predict: Extrapolate a moving user's row over its age.
  Peak Mode: For a frame that would pass full scale. Scale turns it all down. The other two
      reshape it, also between the samples, and are slower; Joint keeps the users in their
      regions.

file_format: 1
