id: wcslp_usrp_monitor
label: WC-SLP USRP Monitor
category: '[WC-SLP]'
flags: [python]

inputs:
- id: async_msgs
  domain: message
  optional: false

outputs:
- id: stats
  domain: message
  optional: true

templates:
  imports: from gnuradio import wcslp
  make: wcslp.usrp_monitor()

documentation: |-
  Counts and logs the underflows, late bursts and lost packets that a USRP Sink reports on
  its async_msgs port, and sends the totals on stats.

file_format: 1
