# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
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
- ${ 1 <= n_antennas <= 64 }
- ${ n_users <= n_antennas }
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
  Plots each user's gain across the band, over its noise, from OFDM receivers' csi messages.

  A dashed line shows the channel's weakest direction. Where it dips, users are hard to tell \
  apart, and a linear precoder needs the most power.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas, which is at least the number of users. Range: 1 to \
  64.

  Tones: The length of the link's FFT. Range: 16 to 2048.

  GUI Hint: Where the widget goes, as row, column, row span and column span.

file_format: 1
