# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_channel_source
label: WC-SLP Channel Source
category: '[WC-SLP]'
flags: [python]

parameters:
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: n_antennas
  label: Antennas
  dtype: int
  default: '2'
- id: block_length
  label: Block Length
  dtype: int
  default: '500'
  hide: ${ 'all' if stream_type == 'none' else 'none' }
- id: correlation
  label: Correlation
  dtype: real
  default: '0.0'
  hide: ${ 'all' if channel_file else 'none' }
- id: estimation_error
  label: Estimation Error
  dtype: real
  default: '0.0'
- id: stream_type
  label: Stream Type
  dtype: enum
  default: byte
  options: [byte, complex, none]
  option_labels: [Byte, Complex, None]
  hide: part
- id: delay_spread
  label: Delay Spread
  dtype: real
  default: '0.0'
  hide: ${ 'none' if delay_spread else 'part' }
- id: doppler
  label: Doppler
  dtype: real
  default: '0.0'
  hide: ${ 'none' if doppler else 'part' }
- id: channel_file
  label: Channel File
  dtype: file_open
  default: ''
  hide: ${ 'none' if channel_file else 'part' }
- id: variable
  label: Variable
  dtype: string
  default: ''
  hide: ${ 'part' if channel_file else 'all' }
- id: axes
  label: Axes
  dtype: string
  default: ''
  hide: ${ 'part' if channel_file else 'all' }
- id: parts
  label: Parts
  dtype: string
  default: ''
  hide: ${ 'part' if channel_file else 'all' }
- id: normalise
  label: Normalise
  dtype: bool
  default: 'True'
  hide: ${ 'part' if channel_file else 'all' }
- id: tones
  label: Tones
  dtype: bool
  default: 'False'
  hide: ${ 'part' if channel_file else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: ${ 'complex' if stream_type == 'complex' else 'byte' }
  hide: ${ stream_type == 'none' }
- id: next
  domain: message
  optional: true
  hide: ${ stream_type != 'none' }

outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if stream_type == 'complex' else 'byte' }
  hide: ${ stream_type == 'none' }
- id: csi
  domain: message
  optional: true

asserts:
- ${ 1 <= n_users <= 32 }
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }
- ${ 1 <= block_length }
- ${ 0 <= correlation <= 1 }
- ${ 0 <= estimation_error }
- ${ 0 <= delay_spread <= 409 }
- ${ 0 <= doppler <= 0.5 }
- ${ not (doppler and correlation) }
- ${ parts in ('', 'real', 'pairs', 'halves') }
- ${ 0 <= seed }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.channel_source(
        n_users=${n_users},
        n_antennas=${n_antennas},
        block_length=${block_length},
        correlation=${0 if channel_file() else correlation},
        channels=${channel_file} or None,
        estimation_error=${estimation_error},
        seed=${seed},
        stream_type='${stream_type}',
        file_options=dict(variable=${variable} or None, axes=${axes} or None, parts=${parts} or None, normalise=${normalise}, tones=${tones}),
        delay_spread=${delay_spread},
        doppler=${doppler},
    )
  callbacks:
  - set_estimation_error(${estimation_error})

documentation: |-
  Draws Rayleigh channels or replays a file, and hands the estimates to the precoder.

  Put it in any one user's symbol stream. It passes the symbols on and adds a csi tag for each \
  new channel, so a seeded run is the same every time. Each estimate also goes out on the \
  message port csi, which need not be connected.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas, which is at least the number of users. Range: 1 to \
  256.

  Block Length: The number of symbols for which each channel lasts.

  Correlation: How alike successive Rayleigh channels are: 0 is independent, and 1 is fixed. \
  Range: 0 to 1.

  Estimation Error: The variance of Gaussian error on each entry of the estimate. The emulator \
  still gets the true channel, in the metadata.

  Stream Type: The stream that passes through, "byte" or "complex". With "none" there are only \
  messages: one at the start, and one for each message on the port next.

  Delay Spread: The r.m.s. delay spread, in samples. Above 0, each channel is a tapped delay \
  line, for Tone Precoder. Range: 0 to 409.

  Doppler: The largest shift of Clarke fading, in cycles per item, in place of Correlation. \
  Range: 0 to 0.5.

  Channel File: A file to replay in a loop, or nothing for Rayleigh fading. The command wcslp \
  channels FILE shows how it is read.

  Variable: The array to take, if the file holds several.

  Axes: The order of the array's axes, such as user,antenna,channel, if its shape leaves doubt.

  Parts: How a real array holds complex values: pairs, halves or real.

  Normalise: Scales the file to unit mean power gain, so that β means the same as in Rayleigh \
  fading.

  Tones: Replays the file's subcarriers as one channel with echoes, for a Tone Precoder. \
  Otherwise each subcarrier is a flat channel.

  Seed: The same seed gives the same random numbers on every run.

file_format: 1
