id: wcslp_antenna_plot
label: WC-SLP Antenna Plot
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: peak
  label: Peak
  dtype: raw
  default: None
- id: n_points
  label: Points
  dtype: int
  default: '400'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

asserts:
- ${ peak is None or peak > 0 }
- ${ n_points >= 1 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.antenna_plot(
        peak=${peak},
        n_points=${n_points},
    )
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}
  callbacks:
  - set_peak(${peak})

documentation: |-
  Plots one antenna's samples. Those that a Beta Sweep sent are left out.

  Peak: None, or the hardware's peak, drawn as a circle.
  Points: How many of the latest samples.
  GUI Hint: Where the widget goes: row, column, row span, column span.

file_format: 1
