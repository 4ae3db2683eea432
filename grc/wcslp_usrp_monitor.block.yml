# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
  Counts underflows, late bursts and lost packets from a USRP sink's async_msgs port.

  It logs them, at most once a second for each kind, and sends the totals on the port stats.

file_format: 1
