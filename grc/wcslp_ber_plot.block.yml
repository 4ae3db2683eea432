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
  Plots BER, with 95 % intervals, and transmit power against beta, from the Error Rate
  block's results. Under a power budget, the second plot is BER against power, from a Beta
  Sweep's Powers.

  Baselines are lines, the precoder's own setting is a star, and a point with no errors is
  drawn as an upper bound. Without a Beta Sweep, the curve is every beta tried so far.

  GUI Hint: Where the widget goes: row, column, row span, column span.

file_format: 1
