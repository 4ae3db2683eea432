# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_region_plot
label: WC-SLP Region Plot
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
- id: n_inputs
  label: Inputs
  dtype: int
  default: '1'
- id: n_points
  label: Points
  dtype: int
  default: '300'
- id: title
  label: Title
  dtype: string
  default: ''
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ n_inputs }

asserts:
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ 1 <= n_inputs <= 32 }
- ${ 1 <= n_points }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.region_plot(
        constellation=${constellation},
        n_inputs=${n_inputs},
        n_points=${n_points},
        title=${title},
    )
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Plots received symbols over their shaded constructive-interference regions.

  Symbols are divided by their gain tags. Those that a Beta Sweep sent under another setting are \
  left out. Under "wc-vp", symbols are folded, and the shaded area is one period.

  Constellation: A name such as "16qam", a list of points or a constellation object. Pick a name \
  from the list, or type another in quotes, such as "32psk", or the id of a Constellation \
  Object. Use the same in every block of a link.

  Inputs: How many users to show, each in a colour of its own. Range: 1 to 32.

  Points: How many of each user's latest symbols to show.

  Title: A title in place of the usual one.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
