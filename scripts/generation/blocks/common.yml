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
  show: [constellation, method, own_function, snr_db, beta]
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
      hide: ${ 'part' if own_function is None else 'none' }
      assert: own_function is None or callable(own_function)
      help: >-
        A precoding function of your own, which takes the place of the method, or None. It gets
        the channel (users × antennas) and the points (n × users), and returns the samples
        (n × antennas). Write it in a Python Module block. If that block's id is mine and the
        function is matched, type mine.matched here.
