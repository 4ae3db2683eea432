# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_readout
label: WC-SLP Readout
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: results
  domain: message
  optional: false
- id: stats
  domain: message
  optional: true

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.readout()
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Shows the BER, power and efficiency of the precoder's own setting, and how it compares, from \
  Error Rate's results; and the stream's rate from the precoder's stats.

  The comparisons need a power budget, and a Beta Sweep with powers and the baselines "rzf" and \
  "zf". At a target SNR neither power nor BER is equal, so they are left out.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
