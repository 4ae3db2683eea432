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
- id: distortion
  label: Distortion G
  dtype: raw
  default: None
  hide: ${ 'part' if distortion is None else 'none' }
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
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: peak
  label: Peak
  dtype: raw
  default: None
  hide: ${ 'part' if peak is None else 'none' }
  category: Hardware
- id: dac_bits
  label: DAC Bits
  dtype: raw
  default: None
  hide: ${ 'part' if dac_bits is None else 'none' }
  category: Hardware
- id: amplifier
  label: Amplifier
  dtype: string
  default: clip
  options: [clip, rapp]
  hide: ${ 'part' if peak is None else 'none' }
  category: Hardware
- id: smoothness
  label: Smoothness
  dtype: real
  default: '2.0'
  hide: part
  category: Hardware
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
- ${ n_users <= n_antennas <= 256 }
- ${ not isinstance(constellation, str) or constellation.lower().endswith(('psk', 'qam', 'pam')) }
- ${ isinstance(noise_var, (int, float)) or (not isinstance(noise_var, str) and len(noise_var) in (1,
  n_users)) }
- ${ distortion_var >= 0 }
- ${ epsilon >= 0 }
- ${ 0 <= target_user < n_users }
- ${ distortion is None or len(distortion) == len(distortion[0]) == n_antennas }
- ${ channel is None or (n_users, n_antennas) in [(len(h), len(h[0])) for h in (channel, channel[0]) if hasattr(h[0], "__len__")] }
- ${ seed >= 0 }
- ${ peak > 0 if peak is not None else dac_bits is None and amplifier == 'clip' }
- ${ dac_bits is None or dac_bits in range(1, 17) }
- ${ amplifier in ('clip', 'rapp') }
- ${ 0.5 <= smoothness <= 10 }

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
  - set_noise_var(${noise_var})
  - set_distortion_var(${distortion_var})
  - set_epsilon(${epsilon})
  - set_channel(${channel})
  - set_hardware(${peak}, ${dac_bits}, ${amplifier}, ${smoothness})

documentation: |-
  r = H (G u + w) + z, with one stream per antenna in and one per user out.

  H follows the precoder's tags, so both change channel on the same sample. Each output is
  tagged with the gain and noise that its detector needs.

  Users: 1 to 32, and no more than the antennas.
  Antennas: Up to 256.
  Noise Variance: That of z. One number, or a list with one per user.
  Distortion: The kind of w. The two adversaries raise the cost most, or push one user
      toward a decision boundary; connect the sent symbols to their extra inputs.
  Distortion Variance: The complex variance of Gaussian w on each antenna.
  Epsilon: The radius of the ball.
  Constellation: One from the list, another name in quotes such as "32psk", a list
      of points, or the id of a Constellation Object. Or a list with one of these for each
      user. Use the same in every block of a link.
  Target User: The user whom the boundary adversary pushes.
  Distortion G: An antennas x antennas matrix, or None for the identity.
  True Channel: A users x antennas matrix to hold whatever the precoder believes, or None
      to follow its tags.
  Power Output: Adds an output with the transmit power of each vector, for the Error Rate
      block.
  Seed: The same seed gives the same random numbers.
  Peak: None for ideal hardware, or the full scale of each antenna's DAC and amplifier.
  DAC Bits: None, or 1 to 16, with the corner of the grid at the peak.
  Amplifier: It clips at the peak, or saturates there by Rapp's model. May be a variable.
  Smoothness: The Rapp amplifier's p.
  Unit Gain: Divide each output by its user's gain, so that GNU Radio's own constellation
      sinks and decoders get points at unit scale.

file_format: 1
