# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_precoder
label: WC-SLP Precoder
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
  options: [wc-slp, wc-vp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit, squid]
  hide: ${ 'none' if own_function is None else 'part' }
- id: own_function
  label: Own Function
  dtype: raw
  default: None
  hide: ${ 'part' if own_function is None else 'none' }
- id: snr_db
  label: Target SNR (dB)
  dtype: raw
  default: '10.0'
- id: beta
  label: Beta
  dtype: raw
  default: '10.0'
- id: noise_var
  label: Noise Variance
  dtype: raw
  default: '1.0'
- id: epsilon
  label: Epsilon
  dtype: real
  default: '0.0'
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
- id: input_type
  label: Input Type
  dtype: enum
  default: byte
  options: [byte, complex]
  option_labels: [Byte, Complex]
  hide: part
- id: channel
  label: First Channel
  dtype: raw
  default: None
  hide: ${ 'part' if channel is None else 'none' }
- id: distortion
  label: Distortion G
  dtype: raw
  default: None
  hide: ${ 'part' if distortion is None else 'none' }
- id: stats_interval
  label: Stats Interval (s)
  dtype: real
  default: '1.0'
  hide: part
- id: wait_for_channel
  label: Wait for Channel
  dtype: bool
  default: 'False'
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
- id: level_per_tone
  label: Level per Tone
  dtype: bool
  default: 'False'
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
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-vp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit', 'squid') }
- ${ own_function is None or callable(own_function) }
- ${ str(snr_db) == 'auto' or (len(snr_db) in (1, n_users) and -100 <= min(snr_db) <= max(snr_db) <= 100 if hasattr(snr_db, '__len__') else -100 <= snr_db <= 100) }
- ${ str(beta) == 'auto' or 1e-30 <= beta }
- ${ (len(noise_var) in (1, n_users) and 1e-30 <= min(noise_var) <= max(noise_var) <= 1e+12 if hasattr(noise_var, '__len__') else 1e-30 <= noise_var <= 1e+12) }
- ${ 0 <= epsilon <= 1e+09 }
- ${ power is None or 1e-20 <= power <= 1e+20 }
- ${ 0 <= distortion_var <= 1e+12 }
- ${ 0 <= estimation_error <= 1e+12 }
- ${ channel is None or (len(channel), len(channel[0])) == (n_users, n_antennas) }
- ${ distortion is None or len(distortion) == len(distortion[0]) == n_antennas }
- ${ 0 <= stats_interval }
- ${ 1 <= paths <= 64 }
- ${ 1 <= threads <= 1024 }
- ${ peak is None or 1e-10 <= peak <= 1e+10 }
- ${ dac_bits is None or 1 <= dac_bits <= 8 and dac_bits == int(dac_bits) }
- ${ distortion is None or not calibration }
- ${ dac_bits is None or peak is not None }
- ${ own_function or peak is None or method in ('wc-slp', 'rzf', 'zf', 'squid') }
- '${ own_function or dac_bits == {''squid'': 1}.get(method, dac_bits) }'
- ${ str(snr_db) != 'auto' or (peak is not None and power is None) }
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
        method=${method if own_function() is None else own_function},
        snr_db=${snr_db},
        noise_var=${noise_var},
        beta=${beta},
        epsilon=${epsilon},
        distortion=${distortion},
        input_type='${input_type}',
        channel=${channel},
        stats_interval=${stats_interval},
        wait_for_channel=${wait_for_channel},
        calibration=${calibration} or None,
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        paths=${paths},
        level_per_tone=${level_per_tone},
        threads=${threads},
        peak=${peak},
        dac_bits=${dac_bits},
    )
  callbacks:
  - 'configure(**{"method": ${method if own_function() is None else own_function}, "snr_db": ${snr_db}, "power": ${power}, "peak": ${peak}, "dac_bits": ${dac_bits}})'
  - set_noise_var(${noise_var})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})
  - set_paths(${paths})
  - set_level_per_tone(${level_per_tone})

documentation: |-
  Precodes one symbol stream per user into one complex stream per antenna.

  Channel estimates come on the message port csi, or as csi tags such as Channel Source adds. A \
  bad estimate is logged and counted, and the last good one stays in use.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas, which is at least the number of users. Range: 1 to \
  256.

  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.

  Method: The name of a precoding method, or a function of your own. It may be a variable.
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
      squid: The usual baseline for one-bit DACs.

  Own Function: A precoding function of your own, which takes the place of the method, or None. \
  It gets the channel (users × antennas) and the points (n × users), and returns the samples (n \
  × antennas). Write it in a Python Module block. If that block's id is mine and the function is \
  matched, type mine.matched here.

  Target SNR (dB): The target SNR, as one number or one for each user; with a peak, "auto" picks \
  the target that gives the lowest BER. Range: -100 to 100 dB.

  Beta: The penalty on missing the targets: a small beta saves power but leaves interference, \
  inf leaves none, and "auto" aims at the lowest BER, which makes "rzf" MMSE. Type inf for \
  infinity, and "auto" with its quotes.

  Noise Variance: The noise variance that the precoder assumes at the receivers, for all users \
  or for each.

  Epsilon: The largest norm of the transmitter's unknown distortion, over all antennas.

  Power Budget: A budget for the mean power of all antennas together, not in dB; the target SNRs \
  then set only the ratios between users.

  Distortion Variance: The variance of the distortion on each antenna, for automatic beta.

  Estimation Error: The variance of the error on each entry of the channel estimate, for \
  automatic beta.

  Input Type: "byte" takes symbol indices. "complex" takes constellation points, at unit power \
  or at the scale at which the constellation was given.

  First Channel: A channel, users × antennas, to use until the first estimate comes, or None.

  Distortion G: The matrix G of the antennas' known gains and crosstalk, or None for the \
  identity.

  Stats Interval (s): The least number of seconds between stats messages.

  Wait for Channel: Holds the symbols until the first channel comes. Otherwise the block sends \
  zeros until then, and those symbols are lost.

  Calibration File: A calibration, or its file from wcslp calibrate; it supplies the \
  transmitter's matrix G, and also epsilon if you leave that at 0.

  Paths: How many candidates the search of "wc-vp" keeps; more take longer and save a little \
  power, and 1 is Tomlinson-Harashima precoding. Range: 1 to 64.

  Level per Tone: With a power budget, gives every subcarrier the same power, which suits a \
  channel code; otherwise all get the same gain, and faded ones take most of the power.

  Threads: How many threads may share the work; the samples stay the same to the bit. Range: 1 \
  to 1024.

  Peak: The largest magnitude that any antenna may send, or None; it bounds the samples, and not \
  a signal that is filtered afterwards.

  DAC Bits: The bits of each I and Q DAC, whose largest complex output has magnitude Peak, or \
  None. Range: 1 to 8.

file_format: 1
