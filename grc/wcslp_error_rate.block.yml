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
- id: power_input
  label: Power Input
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: interval
  label: Interval (s)
  dtype: real
  default: '1.0'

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
- ${ interval >= 0 }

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
  BER and SER, for each user and overall, with counts and 95 % intervals, as messages.

  Errors are credited to the setting under which their samples were sent. Any message on
  reset forgets all counts.

  Users: 1 to 32. Each has a sent and a decided input.
  Constellation: One from the list, another name in quotes such as "32psk", a list
      of points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Power Input: Adds an input for the emulator's power output.
  Interval (s): The least time between reports.

file_format: 1
