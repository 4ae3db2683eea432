# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_error_rate
label: WC-SLP Error Rate
category: '[WC-SLP]'
flags: [python]

parameters:
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
- id: interval
  label: Interval (s)
  dtype: real
  default: '1.0'
- id: power_input
  label: Power Input
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
- label: decided
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
- label: power
  domain: stream
  dtype: float
  hide: ${ str(power_input) != 'True' }
- id: reset
  domain: message
  optional: true

outputs:
- id: results
  domain: message
  optional: true

asserts:
- ${ 1 <= n_users <= 32 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ 0 <= interval }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.error_rate(
        n_users=${n_users},
        constellation=${constellation},
        power_input=${power_input},
        interval=${interval},
    )

documentation: |-
  Reports BER and SER on the port results, for each user and overall, with 95 % intervals.

  The inputs are the sent symbols of every user, and then the decided ones. Errors are counted \
  separately for each of the precoder's 256 latest settings, so moving a slider never mixes two \
  settings. Any message on the port reset clears all counts.

  Users: The number of users. Range: 1 to 32.

  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.

  Interval (s): The least number of seconds between reports.

  Power Input: Adds a last input, for the power output of Channel Emulator.

file_format: 1
