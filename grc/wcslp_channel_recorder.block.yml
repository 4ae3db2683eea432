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
- ${ n_users <= n_antennas <= 256 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.channel_recorder(
        path=${path},
        n_users=${n_users},
        n_antennas=${n_antennas},
    )

documentation: |-
  Records the receivers' csi messages, for a Channel Source, wcslp sweep or wcslp demo. The
  file is whole at every moment.

  File: A .npy file. If it exists or fills up, a number is added to the name.
  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.

file_format: 1
