# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_link_monitor
label: WC-SLP Link Monitor
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: stats
  domain: message
  optional: false

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.link_monitor()
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the stats messages of a transmitter and of any number of receivers.

  If the transmitter adapts, it shows each user's choice, throughput, block errors and delay.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
