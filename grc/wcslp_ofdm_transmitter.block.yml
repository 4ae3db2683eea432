# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
  hide: ${ 'all' if adapt else 'none' }
- id: method
  label: Method
  dtype: string
  default: wc-slp
  options: [wc-slp, wc-vp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit, auto]
  option_labels: [wc-slp, wc-vp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit, auto]
  hide: ${ 'none' if own_function is None else 'part' }
- id: own_function
  label: Own Function
  dtype: raw
  default: None
  hide: ${ 'part' if own_function is None else 'none' }
- id: snr_db
  label: Target SNR (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if adapt else 'none' if power is None else 'part' }
- id: beta
  label: Beta
  dtype: raw
  default: '"auto"'
- id: payload
  label: Payload
  dtype: enum
  default: pattern
  options: [pattern, streams, packets, bytes]
  option_labels: [Test pattern, Streams, Packets, Bytes]
- id: full_scale
  label: Full Scale
  dtype: real
  default: '1.0'
- id: n_tones
  label: Tones
  dtype: int
  default: '64'
  category: Frame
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
- id: code
  label: Code
  dtype: enum
  default: none
  options: [none, conv-1/2, conv-2/3, conv-3/4, ldpc-1/5, ldpc-1/4, ldpc-1/3, ldpc-1/2, ldpc-2/3, ldpc-3/4, ldpc-5/6, ldpc-9/10]
  hide: ${ 'none' if payload in ('packets', 'bytes') else 'all' }
- id: retransmit
  label: Retransmit
  dtype: bool
  default: 'False'
  hide: ${ 'none' if payload in ('packets', 'bytes') else 'all' }
- id: queue_length
  label: Queue Length
  dtype: int
  default: '1024'
  hide: ${ 'part' if payload in ('packets', 'bytes') else 'all' }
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
- id: adapt
  label: Adapt
  dtype: bool
  default: 'False'
  hide: ${ 'none' if payload in ('packets', 'bytes') else 'part' }
- id: peak_mode
  label: Peak Mode
  dtype: enum
  default: scale
  options: [scale, clip, joint]
  option_labels: [Scale, Clip and filter, Joint]
  hide: ${ 'part' if peak_mode == 'scale' else 'none' }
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
- id: paths
  label: Paths
  dtype: int
  default: '4'
  hide: part
- id: stale_after
  label: Stale After
  dtype: int
  default: '50'
  hide: part
- id: predict
  label: Predict
  dtype: bool
  default: 'True'
  hide: part
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
- id: max_lead
  label: Max Lead
  dtype: int
  default: '4'
  hide: part

inputs:
- label: user
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
  hide: ${ payload not in ('streams', 'bytes') }
- id: csi
  domain: message
  optional: false
- id: packets
  domain: message
  multiplicity: ${ n_users }
  optional: true
  hide: ${ payload != 'packets' }
- id: async_msgs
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
- ${ 1 <= n_antennas <= 64 }
- ${ adapt or n_users <= n_antennas }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-vp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit', 'auto') }
- ${ adapt or method != 'auto' }
- ${ own_function is None or callable(own_function) }
- ${ snr_db is None or str(snr_db) == 'auto' or (len(snr_db) in (1, n_users) and -100 <= min(snr_db) <= max(snr_db) <= 100 if hasattr(snr_db, '__len__') else -100 <= snr_db <= 100) }
- ${ str(snr_db) != 'auto' }
- ${ str(beta) == 'auto' or 1e-30 <= beta }
- ${ 1e-06 <= full_scale <= 1e+06 }
- ${ 64 <= n_tones <= 2048 }
- ${ n_tones in (64, 128, 256, 512, 1024, 2048) }
- ${ power is None or 1e-20 <= power <= 1e+20 }
- ${ 0 <= distortion_var <= 1e+12 }
- ${ 0 <= estimation_error <= 1e+12 }
- ${ 1 <= queue_length }
- ${ 0 <= burst_period <= 1e+18 }
- ${ 0 <= start_time <= 1e+18 }
- ${ 1 <= sample_rate <= 1e+18 }
- ${ prefix is None or 4 <= prefix <= 512 and prefix == int(prefix) }
- ${ prefix is None or prefix <= n_tones // 4 }
- ${ n_symbols is None or 24 <= n_symbols <= 480 and n_symbols == int(n_symbols) }
- ${ n_symbols is None or n_symbols % 12 == 0 }
- ${ not adapt or payload in ('packets', 'bytes') }
- ${ peak_mode == 'scale' or method not in ('guaranteed', 'wc-slp-iterative', 'wc-vp') }
- ${ 0 <= epsilon <= 1e+09 }
- ${ 1 <= paths <= 64 }
- ${ 1 <= stale_after }
- ${ 0 <= stats_interval }
- ${ 0 <= max_lead <= 10000 }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.ofdm_transmitter(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method if own_function() is None else own_function},
        snr_db=${snr_db},
        beta=${beta},
        epsilon=${epsilon},
        calibration=${calibration} or None,
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        paths=${paths},
        payload='${payload}',
        code='${code if payload in ("packets", "bytes") else "none"}',
        retransmit=${retransmit if payload in ("packets", "bytes") else False},
        queue_length=${queue_length},
        full_scale=${full_scale},
        stale_after=${stale_after},
        predict=${predict},
        peak_mode='${peak_mode}',
        adapt=${adapt},
        n_tones=${n_tones},
        prefix=${prefix},
        n_symbols=${n_symbols},
        burst_period=${burst_period},
        start_time=${start_time},
        sample_rate=${sample_rate},
        stats_interval=${stats_interval},
        max_lead=${max_lead},
    )
  callbacks:
  - set_method(${method if own_function() is None else own_function})
  - set_snr_db(${snr_db})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_power(${power})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})
  - set_paths(${paths})

documentation: |-
  Precodes each tone of an OFDM frame, and gives one stream per antenna, for a radio.

  It starts with no channel knowledge, and serves each user whose channel estimate has come on \
  the port csi. Packets come on the ports packets0, packets1 and so on, and a user with no \
  packet is left out of the frame. With Adapt, it chooses for each frame whom to serve and how, \
  and its stats give each user's choice, throughput, block errors and queueing delay.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas; without adapt, at least the number of users. Range: \
  1 to 64.

  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.

  Method: The name of a precoding method, or a function of your own. With adapt, auto chooses \
  among wc-vp, wc-slp and rzf-unit for each frame.
      wc-slp: Symbol-level precoding, exactly optimal: interference may push each symbol \
  outward. It uses β.
      wc-vp: Vector perturbation, which is best for coded QAM at high rates; it needs square \
  QAM, and receivers that fold (take each axis modulo the constellation's period). It uses β.
      wc-slp-iterative: The paper's Algorithm 1, which is slower and not exact. It uses β and ε.
      guaranteed: Spends extra power so that no distortion up to epsilon moves a symbol toward \
  an error. It uses ε.
      slp: Conventional symbol-level precoding, which is wc-slp at infinite beta.
      rzf: Regularised zero forcing, which is MMSE at automatic beta. It uses β.
      zf: Zero forcing.
      rzf-unit: Like rzf, with the same power in each user's beam on every tone: the fair \
  baseline under a channel code. It uses β.

  Own Function: A precoding function of your own, which takes the place of the method, or None. \
  It gets the channel (users × antennas) and the points (n × users), and returns the samples (n \
  × antennas). Write it in a Python Module block. If that block's id is mine and the function is \
  matched, type mine.matched here.

  Target SNR (dB): The target SNR on each tone, in dB, for all users or for each. None is 13 dB \
  for QPSK, and the same margin for other constellations. Range: -100 to 100 dB.

  Beta: The penalty on missing the targets: a small beta saves power but leaves interference, \
  inf leaves none, and "auto" aims at the lowest BER, which makes "rzf" MMSE. Type inf for \
  infinity, and "auto" with its quotes.

  Payload: What is sent: "pattern" is a test sequence for counting errors, "streams" takes each \
  user's symbols from a byte input, "packets" takes PDUs of bytes, and "bytes" packs each user's \
  byte input into packets, as fast as the link takes them.

  Full Scale: The largest magnitude of any sample; a frame that would pass it is scaled down \
  whole. The stats port reports by how much frames were scaled down.

  Tones: The FFT's length, a power of two; 13 in 16 of the tones are used. Range: 64 to 2048.

  Power Budget: A budget for the payload's mean power on all antennas together, in units of the \
  output samples and not in dB; the target SNRs then set only the ratios between users.

  Distortion Variance: Each antenna's distortion variance, in output units, for automatic beta.

  Estimation Error: The variance of the error on each entry of a channel of unit mean gain, for \
  automatic beta; the sounding's own noise is added to it.

  Code: The channel code for packets; LDPC is sent in frames of version 2. Choices: "none", \
  "conv-1/2", "conv-2/3", "conv-3/4", "ldpc-1/5", "ldpc-1/4", "ldpc-1/3", "ldpc-1/2", \
  "ldpc-2/3", "ldpc-3/4", "ldpc-5/6", "ldpc-9/10". The receivers read it from the frame's \
  header.

  Retransmit: Sends packets again until they are acknowledged.

  Queue Length: How many packets may wait for each user; more PDUs are dropped, and a byte input \
  waits. Dropped packets are counted.

  Burst Period (s): Sends each frame as a timed burst for a USRP sink, this far apart; 0 means \
  no pauses. Unit: seconds. Bursts carry the tags tx_sob, tx_time, packet_len and tx_eob.

  Start Time (s): The radio's time of the first burst. Unit: seconds.

  Sample Rate: The radio's sample rate; it helps to keep time with the radio, and to check \
  burst_period. Unit: Hz.

  Prefix: The cyclic prefix, within which echoes and skew must fall, up to a quarter of the \
  tones; None is 16, or an eighth of the tones if that is more. Range: 4 to 512 samples.

  Symbols: The OFDM symbols in a payload, a multiple of 12; None is 120 at 64 tones, and else \
  48. Range: 24 to 480.

  Adapt: Chooses each frame's users, their shares of the power, their constellations and LDPC \
  rates, and with method="auto" the method. There may then be more users than antennas. The \
  constellation, code and target SNR are ignored, and with no power it sends as much as full \
  scale allows.

  Peak Mode: For a frame that would exceed full scale: "scale" turns it all down, "clip" clips \
  and filters, and "joint" lowers its peaks while it keeps symbols in their decision regions. \
  The last two also bound the waveform between the samples, and are slower.

  Epsilon: The largest norm of the unknown distortion, in units of the output samples.

  Calibration File: A calibration, or its file from wcslp calibrate; it supplies the \
  transmitter's matrix G, and also epsilon if you leave that at 0.

  Paths: How many candidates the search of "wc-vp" keeps; more take longer and save a little \
  power, and 1 is Tomlinson-Harashima precoding. Range: 1 to 64.

  Stale After: A user is not served after this many frames without feedback.

  Predict: Extrapolates a moving user's channel to the time of sending.

  Stats Interval (s): The least time between stats messages. Unit: seconds.

  Max Lead: How many frames may be sent beyond the last one that the receivers reported; the \
  block raises this if frames reach the radio late, and 0 means no limit. Range: 0 to 10000.

file_format: 1
