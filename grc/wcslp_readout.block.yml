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
  Shows BER, power and energy efficiency for the precoder's own setting, MMSE's BER at equal
  power, the savings over MMSE and zero forcing at equal BER, and the stream's rate.

  Connect the Error Rate block's results and the precoder's stats. The comparisons need a
  power budget, and a Beta Sweep with Powers and the baselines rzf and zf.

  GUI Hint: Where the widget goes: row, column, row span, column span.

file_format: 1
