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
  Shows the precoder's BER, power and energy efficiency, and its vectors per second.

  Connect results from Error Rate, and stats from the precoder. Given a power budget, and a Beta \
  Sweep with powers and the baselines "rzf" and "zf", it also shows MMSE's BER at equal power, \
  and the power saved over both at equal BER. At a target SNR neither power nor BER is equal, so \
  those comparisons are left out.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
