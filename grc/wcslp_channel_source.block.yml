id: wcslp_channel_source
label: WC-SLP Channel Source
category: '[WC-SLP]'
flags: [python]

parameters:
- id: stream_type
  label: Stream Type
  dtype: enum
  default: byte
  options: [byte, complex, none]
  option_labels: [Byte, Complex, None]
  hide: part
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
- ${ n_users <= n_antennas <= 256 }
- ${ block_length >= 1 }
- ${ 0 <= correlation <= 1 }
- ${ estimation_error >= 0 }
- ${ parts in ('', 'real', 'pairs', 'halves') }
- ${ seed >= 0 }
- ${ 0 <= delay_spread <= 409 }
- ${ 0 <= doppler <= 0.5 }
- ${ not (doppler and correlation) }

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
  Draws Rayleigh channels, or replays a file, for the precoder.

  Put it in any one user's symbol stream. It tags the stream, so a seeded run is the same
  every time, and the csi port need not be connected. With Stream Type None it sends
  messages only: one at the start, and one for each message on the next port.

  Stream Type: That of the symbol stream that passes through.
  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  Block Length: Symbols per channel.
  Correlation: Of each Rayleigh channel with the one before, from 0 (independent) to 1
      (fixed).
  Estimation Error: The variance of the error on each entry of the estimate. The emulator
      still gets the true channel.
  Channel File: A file to replay in a loop; `wcslp channels FILE` shows how it is read.
      Leave it empty for Rayleigh fading.
  Variable: The array to take, if the file holds several.
  Axes: The order of its axes, such as user,antenna,channel, where the shape does not
      settle it.
  Parts: How a real array holds complex values: pairs, halves or real.
  Normalise: Scale the file to unit mean power gain, so that beta means what it means for
      Rayleigh fading.
  Tones: Replay the file's subcarriers as one channel with echoes, for a Tone Precoder.
      Otherwise each is a flat channel.
  Seed: The same seed gives the same random numbers.
  Delay Spread: R.m.s., in samples. Above 0, each channel is a tapped delay line, for a Tone
      Precoder.
  Doppler: The largest shift, in cycles per item of the stream, in place of Correlation.

file_format: 1
