# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
  options: [wc-slp, wc-vp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit]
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
  default: '"auto"'
- id: noise_var
  label: Noise Variance
  dtype: raw
  default: '1.0'
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
  category: Carriers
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
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ method in ('wc-slp', 'wc-vp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit') }
- ${ own_function is None or callable(own_function) }
- ${ str(snr_db) == 'auto' or (len(snr_db) in (1, n_users) and -100 <= min(snr_db) <= max(snr_db) <= 100 if hasattr(snr_db, '__len__') else -100 <= snr_db <= 100) }
- ${ str(snr_db) != 'auto' }
- ${ str(beta) == 'auto' or 1e-30 <= beta }
- ${ (len(noise_var) in (1, n_users) and 1e-30 <= min(noise_var) <= max(noise_var) <= 1e+12 if hasattr(noise_var, '__len__') else 1e-30 <= noise_var <= 1e+12) }
- ${ 2 <= fft_len <= 2048 }
- ${ power is None or 1e-20 <= power <= 1e+20 }
- ${ 0 <= distortion_var <= 1e+12 }
- ${ 0 <= estimation_error <= 1e+12 }
- ${ 0 <= stats_interval }
- ${ 0 <= epsilon <= 1e+09 }
- ${ 1 <= paths <= 64 }
- ${ 1 <= threads <= 1024 }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.tone_precoder(
        n_users=${n_users},
        n_antennas=${n_antennas},
        constellation=${constellation},
        method=${method if own_function() is None else own_function},
        snr_db=${snr_db},
        noise_var=${noise_var},
        beta=${beta},
        fft_len=${fft_len},
        occupied_carriers=${occupied_carriers},
        pilot_carriers=${pilot_carriers},
        sync_words=${sync_words},
        length_tag=${length_tag},
        shifted=${shifted},
        stats_interval=${stats_interval},
        wait_for_channel=${wait_for_channel},
        epsilon=${epsilon},
        calibration=${calibration} or None,
        power=${power},
        distortion_var=${distortion_var},
        estimation_error=${estimation_error},
        paths=${paths},
        level_per_tone=${level_per_tone},
        threads=${threads},
    )
  callbacks:
  - set_method(${method if own_function() is None else own_function})
  - set_snr_db(${snr_db})
  - set_noise_var(${noise_var})
  - set_beta(${beta})
  - set_epsilon(${epsilon})
  - set_power(${power})
  - set_distortion_var(${distortion_var})
  - set_estimation_error(${estimation_error})
  - set_paths(${paths})
  - set_level_per_tone(${level_per_tone})

documentation: |-
  Precodes OFDM symbols, between each user's OFDM Carrier Allocator and each antenna's FFT.

  Data is precoded symbol by symbol, pilots and sync words linearly, and empty carriers stay \
  empty. The port and the tag csi take a channel for each tone, or an impulse response such as \
  Channel Source gives with a delay spread. A tone whose channel is unusable stays empty.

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

  Own Function: A precoding function of your own, which takes the place of the method, or None. \
  It gets the channel (users × antennas) and the points (n × users), and returns the samples (n \
  × antennas). Write it in a Python Module block. If that block's id is mine and the function is \
  matched, type mine.matched here.

  Target SNR (dB): The target SNR in dB, for all users or for each. Range: -100 to 100 dB.

  Beta: The penalty on missing the targets: a small beta saves power but leaves interference, \
  inf leaves none, and "auto" aims at the lowest BER, which makes "rzf" MMSE. Type inf for \
  infinity, and "auto" with its quotes.

  Noise Variance: The noise variance that the precoder assumes at the receivers, for all users \
  or for each.

  FFT Length: The same as in the allocators. Range: 2 to 2048.

  Power Budget: A budget for the mean power of a tone that holds data, on all antennas together \
  and not in dB. The target SNRs then set only the ratios between users.

  Distortion Variance: The variance of the distortion on each antenna, for automatic beta.

  Estimation Error: The variance of the error on each entry of the channel estimate, for \
  automatic beta.

  Occupied Carriers: The same as in the allocators.

  Pilot Carriers: The same as in the allocators.

  Sync Words: The same as in the allocators.

  Length Tag: The allocators' length tag. All users' packets must have as many OFDM symbols.

  Shifted: The allocators' Shift Output.

  Stats Interval (s): The least number of seconds between stats messages.

  Wait for Channel: Holds the symbols until the first channel comes. Otherwise the block sends \
  zeros until then, and those symbols are lost.

  Epsilon: The largest norm of the transmitter's unknown distortion, over all antennas.

  Calibration File: A calibration, or its file from wcslp calibrate; it supplies the \
  transmitter's matrix G, and also epsilon if you leave that at 0.

  Paths: How many candidates the search of "wc-vp" keeps; more take longer and save a little \
  power, and 1 is Tomlinson-Harashima precoding. Range: 1 to 64.

  Level per Tone: With a power budget, gives every subcarrier the same power, which suits a \
  channel code; otherwise all get the same gain, and faded ones take most of the power.

  Threads: How many threads may share the work; the samples stay the same to the bit. Range: 1 \
  to 1024.

file_format: 1
