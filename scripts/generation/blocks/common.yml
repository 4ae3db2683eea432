# What holds for an argument of this name in every block. A block's own entry comes first.
_by_name:
  n_users:
    help: The number of users.
    within: [1, 32]
  n_antennas:
    help: The number of transmit antennas, which is at least the number of users.
    within: [1, 256]
    assert: n_users <= n_antennas
  constellation:
    help: A name such as "16qam", a list of points or a constellation object.
    options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"',
      '"16apsk"', '"32apsk"']
    assert: not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam'))
    note: >-
      Pick a name from the list, or type another in quotes, such as "32psk", or the id of a
      Constellation Object. Use the same in every block of a link.
  method: {dtype: string, note: It may be a variable.}
  beta: {imports: from math import inf}
  power: {label: Power Budget}
  distortion:
    label: Distortion G
    assert: distortion is None or len(distortion) == len(distortion[0]) == n_antennas
  calibration:
    label: Calibration File
    dtype: file_open
    code: ${calibration} or None
    hide: ${ 'none' if calibration else 'part' }
  seed:
    help: The same seed gives the same random numbers on every run.
    within: [0, .inf]
  stats_interval:
    label: Stats Interval (s)
    help: The least number of seconds between `stats` messages.
    within: [0, .inf]
    default: 1.0
  delay_spread: {hide: "${ 'none' if delay_spread else 'part' }"}
  doppler: {hide: "${ 'none' if doppler else 'part' }"}
  peak: {help: "The hardware's peak, which is drawn as a circle, or None."}
  n_points: {help: How many of the latest samples to show.}
  n_tones: {help: The length of the link's FFT.}
  payload_length: {help: The symbols for each user in a frame., within: [256, 16384]}
  samples_per_symbol: {help: The samples in a symbol., within: [2, 16]}
  rolloff: {help: The roll-off of the root-raised-cosine pulse., within: [0.2, 1]}
  prefix: {within: [4, 512]}
  n_symbols: {within: [24, 480]}
  full_scale: {help: The largest magnitude of any sample.}
  stale_after: {help: Frames without feedback after which a user is no longer served.}
  burst_period: {help: 'Seconds from one frame to the next, or 0 to send continuously. Bursts carry the tags tx_sob, tx_time, packet_len and tx_eob.'}
  start_time: {help: The radio's time of the first burst.}
  sample_rate: {help: 'The sample rate, to check that a frame fits its burst period.'}
  max_lead: {help: How many frames it may run ahead of the air. 0 lets it fill the radio's buffer.}
  predict: {help: Extrapolates a moving user's channel to the time of sending.}
  length_tag: {help: The key of the tag that gives each burst's length.}
  path: {help: 'A .npy file. If it exists or fills up, a number is added to the name.'}
  gui_hint:
    dtype: gui_hint
    help: Where the widget goes, as row, column, row span and column span.

# Parts that a description takes with `like`.

_sized:
  show: [n_users, n_antennas]

_two_by_two:
  like: [_sized]
  parameters:
    n_users: {default: 2}
    n_antennas: {default: 2}

_constellation_for_each_user:
  parameters:
    constellation:
      help: >-
        A name such as "16qam", a list of points or a constellation object, or a list with one of
        these for each user.

_precodes:
  like: [_sized]
  show: [constellation, method, snr_db, beta]
  parameters:
    snr_db: {label: Target SNR (dB)}
    beta: {note: 'Type inf for infinity, and "auto" with its quotes.'}
    power: {}
    distortion_var: {hide: "${ 'none' if beta == 'auto' else 'part' }"}
    estimation_error: {hide: "${ 'none' if beta == 'auto' else 'part' }"}
    method:
      code: ${method if own_function() is None else own_function}
      hide: ${ 'none' if own_function is None else 'part' }
    own_function:
      dtype: raw
      assert: own_function is None or callable(own_function)
      help: >-
        A precoding function of your own, which takes the place of the method, or None. Write it
        in a Python Module block. If that block's id is mine and the function is matched, type
        mine.matched here.
