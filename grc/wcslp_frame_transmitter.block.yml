# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
  options: [wc-slp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit]
  hide: ${ 'none' if own_function is None else 'part' }
- id: snr_db
  label: Target SNR (dB)
  dtype: raw
  default: '13.0'
- id: beta
  label: Beta
  dtype: raw
  default: '1000.0'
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
- id: own_function
  label: Own Function
  dtype: raw
  default: None
  hide: ${ 'part' if own_function is None else 'none' }
- id: stale_after
  label: Stale After
  dtype: int
  default: '50'
  hide: part
- id: max_lead
  label: Max Lead
  dtype: int
  default: '4'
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
- id: payload_length
  label: Payload Length
  dtype: int
  default: '2048'
  category: Frame
  hide: part
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
- id: predict
  label: Predict
  dtype: bool
  default: 'True'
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

inputs:
- label: user
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
  hide: ${ payload != 'streams' }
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
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit') }
- ${ str(snr_db) == 'auto' or (len(snr_db) in (1, n_users) and -100 <= min(snr_db) <= max(snr_db) <= 100 if hasattr(snr_db, '__len__') else -100 <= snr_db <= 100) }
- ${ str(snr_db) != 'auto' }
- ${ str(beta) == 'auto' or 1e-30 <= beta }
- ${ full_scale > 0 }
- ${ power is None or 1e-20 <= power <= 1e+20 }
- ${ 0 <= distortion_var <= 1e+12 }
- ${ 0 <= estimation_error <= 1e+12 }
- ${ own_function is None or callable(own_function) }
- ${ 1 <= stale_after }
- ${ 0 <= max_lead }
- ${ 0 <= start_time }
- ${ 2 <= samples_per_symbol <= 16 }
- ${ 0.2 <= rolloff <= 1 }
- ${ 256 <= payload_length <= 16384 }
- ${ 0 <= stats_interval }
- ${ 0 <= epsilon <= 1e+09 }
- ${ burst_period == 0 or burst_period * sample_rate > payload_length * samples_per_symbol }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.frame_transmitter(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method if own_function() is None else own_function},
        snr_db=${snr_db},
        beta=${beta},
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
        max_lead=${max_lead},
        predict=${predict},
        epsilon=${epsilon},
        calibration=${calibration} or None,
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
    )
  callbacks:
  - set_method(${method if own_function() is None else own_function})
  - set_snr_db(${snr_db})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_power(${power})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})

documentation: |-
  Precodes, frames and shapes the users' symbols into one stream per antenna, for a radio.

  It starts by sending only preamble and sounding, and serves each user whose row has come on \
  the port csi. Rows are divided by their noise and scaled to unit mean gain, so β and the \
  target SNR mean what they mean in simulation. A frame that would exceed Full Scale is scaled \
  down whole. It precodes as wcslp.Precoder does.

  Users: The number of users. From 1 to 32.
  Antennas: The number of transmit antennas, which is at least the number of users. From 1 to \
  256.
  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.
  Method: The name of a precoding method, or a function of your own. It may be a variable.
      wc-slp: The exact worst-case optimum, which lets interference push each symbol outward. It \
  uses β.
      wc-slp-iterative: The paper's Algorithm 1, which is slower and not exact. It uses β and ε.
      guaranteed: Keeps each user's whole margin against every distortion within epsilon. It \
  uses ε.
      slp: Conventional symbol-level precoding, which is wc-slp at infinite beta.
      rzf: Regularised zero forcing, which is MMSE at automatic beta. It uses β.
      zf: Zero forcing.
      rzf-unit: Like rzf, with the same power in each user's beam on every tone: the fair \
  baseline under a channel code. It uses β.
  Target SNR (dB): The target SNR for all users or for each; under a peak limit, "auto" picks \
  the one with the least BER. From -100 to 100 dB.
  Beta: The penalty on missing the targets, up to infinity, or "auto" for the least BER at the \
  power spent. Type inf for infinity, and "auto" with its quotes.
  Payload: "pattern" sends the sequence that receivers count errors against. "streams" adds one \
  byte input per user; the input of a user who is not served waits.
  Full Scale: The largest magnitude of any sample.
  Power Budget: The payload's mean power, summed over the antennas, in those units too.
  Distortion Variance: In those units too.
  Estimation Error: At unit mean gain. The sounding's own noise is added to it.
  Own Function: A precoding function of your own, which takes the place of the method, or None. \
  Write it in a Python Module block. If that block's id is mine and the function is matched, \
  type mine.matched here.
  Stale After: Frames without feedback after which a user is no longer served.
  Max Lead: How many frames it may run ahead of the one that receivers last heard; 0 lets it \
  fill the radio's buffer. It grows by itself if the radio would otherwise run dry.
  Burst Period (s): Seconds from one frame to the next, for timed bursts; 0 is continuous.
  Start Time (s): The radio's time of the first burst, in seconds.
  Sample Rate: Needed for bursts, to check that a frame fits its period.
  Samples/Symbol: The samples in a symbol. From 2 to 16.
  Roll-off: The roll-off of the root-raised-cosine pulse. From 0.2 to 1.
  Payload Length: The symbols for each user in a frame. From 256 to 16384.
  Stats Interval (s): The least number of seconds between stats messages.
  Predict: Extrapolate a moving user's row over its age.
  Epsilon: In the units of the output samples, as wcslp calibrate has it.
  Calibration File: A calibration or its file, which gives the matrix G, and epsilon if that is \
  0.

file_format: 1
