id: wcslp_channel_plot
label: WC-SLP Channel Plot
category: '[WC-SLP]'
flags: [python, need_qt_gui]

parameters:
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '4'
- id: n_tones
  label: Tones
  dtype: int
  default: '64'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- id: csi
  domain: message
  optional: false

asserts:
- ${ 1 <= n_users <= 32 }
- ${ n_users <= n_antennas <= 64 }
- ${ 16 <= n_tones <= 2048 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.channel_plot(
        n_users=${n_users},
        n_antennas=${n_antennas},
        n_tones=${n_tones},
    )
    self._${id}_win = self.${id}.qwidget()
    ${gui_hint() % ('self._%s_win' % id)}

documentation: |-
  Plots each user's gain across the band, and the channel's weakest direction, from the OFDM
  Receivers' csi messages.

  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 64.
  Tones: The link's.
  GUI Hint: Where the widget goes: row, column, row span, column span.

file_format: 1
