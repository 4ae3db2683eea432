# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_ber_plot
label: WC-SLP BER Plot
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

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.ber_plot()
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Plots BER, with 95 % intervals, and power against β, from Error Rate's messages.

  It shows what was measured under the latest SNR and distortion. The baselines are horizontal \
  lines, the precoder's own setting is a star, and a hollow triangle is the upper bound of a \
  point with no errors yet. With no Beta Sweep, the curve is every β tried so far. Under a power \
  budget, the second plot is BER against power, from a Beta Sweep's powers.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
