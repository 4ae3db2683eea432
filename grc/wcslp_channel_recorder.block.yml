# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_channel_recorder
label: WC-SLP Channel Recorder
category: '[WC-SLP]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: channels.npy
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '4'

inputs:
- id: csi
  domain: message
  optional: false

asserts:
- ${ 1 <= n_users <= 32 }
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.channel_recorder(
        path=${path},
        n_users=${n_users},
        n_antennas=${n_antennas},
    )

documentation: |-
  Records the receivers' csi messages, for Channel Source, wcslp sweep or wcslp demo.

  A frame's channel is written once all users have reported it. The file is whole at all times.

  File: A .npy file. If it exists or fills up, a number is added to the name.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas, which is at least the number of users. Range: 1 to \
  256.

file_format: 1
