# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
- ${ 1 <= n_points }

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
  Plots one antenna's samples, except those that a Beta Sweep sent under another setting.

  Peak: The hardware's peak, which is drawn as a circle, or None.

  Points: How many of the latest samples to show.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
