# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_channel_emulator
label: WC-SLP Channel Emulator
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
- id: noise_var
  label: Noise Variance
  dtype: raw
  default: '1.0'
- id: distortion_model
  label: Distortion
  dtype: enum
  default: gaussian
  options: [gaussian, bounded, none, worst-case, boundary]
  option_labels: [Gaussian, Uniform in the ball, None, 'Adversary: worst case', 'Adversary: boundary']
- id: distortion_var
  label: Distortion Variance
  dtype: real
  default: '0.02'
  hide: ${ 'none' if distortion_model == 'gaussian' else 'all' }
- id: epsilon
  label: Epsilon
  dtype: real
  default: '0.56'
  hide: ${ 'all' if distortion_model in ('gaussian', 'none') else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  options: ['"bpsk"', '"qpsk"', '"8psk"', '"16psk"', '"16qam"', '"64qam"', '"256qam"', '"4pam"', '"16apsk"', '"32apsk"']
  hide: ${ 'none' if distortion_model in ('worst-case', 'boundary') else 'all' }
- id: target_user
  label: Target User
  dtype: int
  default: '0'
  hide: ${ 'none' if distortion_model == 'boundary' else 'all' }
- id: channel
  label: True Channel
  dtype: raw
  default: None
  hide: ${ 'part' if channel is None else 'none' }
- id: power_output
  label: Power Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: peak
  label: Peak
  dtype: raw
  default: None
  category: Hardware
  hide: ${ 'part' if peak is None else 'none' }
- id: dac_bits
  label: DAC Bits
  dtype: raw
  default: None
  category: Hardware
  hide: ${ 'part' if dac_bits is None else 'none' }
- id: amplifier
  label: Amplifier
  dtype: string
  default: clip
  options: [clip, rapp]
  category: Hardware
  hide: ${ 'part' if peak is None else 'none' }
- id: smoothness
  label: Smoothness
  dtype: real
  default: '2.0'
  category: Hardware
  hide: part
- id: distortion
  label: Distortion G
  dtype: raw
  default: None
  hide: ${ 'part' if distortion is None else 'none' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: unit_gain
  label: Unit Gain
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ n_antennas }
- label: sent
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }
  hide: ${ not (distortion_model in ('worst-case', 'boundary')) }

outputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ n_users }
- label: power
  domain: stream
  dtype: float
  hide: ${ str(power_output) != 'True' }

asserts:
- ${ 1 <= n_users <= 32 }
- ${ 1 <= n_antennas <= 256 }
- ${ n_users <= n_antennas }
- ${ (len(noise_var) in (1, n_users) and 0 <= min(noise_var) <= max(noise_var) if hasattr(noise_var, '__len__') else 0 <= noise_var) }
- ${ 0 <= distortion_var }
- ${ 0 <= epsilon }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ 0 <= target_user < n_users }
- ${ channel is None or (n_users, n_antennas) in [(len(h), len(h[0])) for h in (channel, channel[0]) if hasattr(h[0], "__len__")] }
- ${ peak > 0 if peak is not None else dac_bits is None and amplifier == 'clip' }
- ${ dac_bits is None or 1 <= dac_bits <= 16 and dac_bits == int(dac_bits) }
- ${ amplifier in ('clip', 'rapp') }
- ${ 0.5 <= smoothness <= 10 }
- ${ distortion is None or len(distortion) == len(distortion[0]) == n_antennas }
- ${ 0 <= seed }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.channel_emulator(
        n_users=${n_users},
        n_antennas=${n_antennas},
        noise_var=${noise_var},
        distortion_model='${distortion_model}',
        distortion_var=${distortion_var},
        epsilon=${epsilon},
        distortion=${distortion},
        channel=${channel},
        constellation=${constellation},
        target_user=${target_user},
        power_output=${power_output},
        seed=${seed},
        peak=${peak},
        dac_bits=${dac_bits},
        amplifier=${amplifier},
        smoothness=${smoothness},
        unit_gain=${unit_gain},
    )
  callbacks:
  - set_hardware(${peak}, ${dac_bits}, ${amplifier}, ${smoothness})
  - set_noise_var(${noise_var})
  - set_distortion_var(${distortion_var})
  - set_epsilon(${epsilon})
  - set_channel(${channel})

documentation: |-
  Takes the antennas' samples u, and gives what each user receives: r = H (G u + w) + z.

  H follows the precoder's csi tags, so both change channel on the same sample. Each output is \
  tagged with that user's gain and Noise Variance, for its detector. A csi tag with taps makes H \
  a tapped delay line, for use after a cyclic prefixer; the outputs are then not tagged.

  Users: The number of users. Range: 1 to 32.

  Antennas: The number of transmit antennas, which is at least the number of users. Range: 1 to \
  256.

  Noise Variance: The variance of the noise z, as one number or a list with one for each user.

  Distortion: The distortion w: "gaussian", "bounded" (uniform in a ball), "none", or an \
  adversary. "worst-case" raises the cost most, and "boundary" pushes one user toward its \
  nearest decision boundary. An adversary adds a byte input per user for the sent symbols.

  Distortion Variance: The complex variance of Gaussian w on each antenna.

  Epsilon: The largest norm of the other kinds of w.

  Constellation: A name such as "16qam", a list of points or a constellation object, or a list \
  with one of these for each user. Pick a name from the list, or type another in quotes, such as \
  "32psk", or the id of a Constellation Object. Use the same in every block of a link.

  Target User: The user whom the "boundary" adversary pushes.

  True Channel: A true channel, users × antennas, to use in place of the one in the tags.

  Power Output: Adds a float output with ‖u‖² before any hardware, for Error Rate.

  Peak: The full scale of each antenna's DAC and amplifier, or None for ideal hardware.

  DAC Bits: The bits of each I and Q DAC, whose largest complex output is the peak, or None. \
  Range: 1 to 16.

  Amplifier: "clip" clips at the peak, and "rapp" saturates there by Rapp's model. It may be a \
  variable.

  Smoothness: The exponent p of Rapp's model. Range: 0.5 to 10.

  Distortion G: The matrix G, antennas × antennas, or None for the identity.

  Seed: The same seed gives the same random numbers on every run.

  Unit Gain: Divides each output by its user's gain, as GNU Radio's own sinks and decoders need, \
  and folds the points of "wc-vp". Otherwise points arrive at the target amplitude.

file_format: 1
