channel_source:
  like: [_two_by_two]
  show: [block_length, correlation, estimation_error]
  parameters:
    stream_type: {options: {byte: Byte, complex: Complex, none: None}}
    block_length:
      within: [1, .inf]
      hide: ${ 'all' if stream_type == 'none' else 'none' }
    correlation:
      within: [0, 1]
      hide: ${ 'all' if channel_file else 'none' }
      code: ${0 if channel_file() else correlation}
    estimation_error: {within: [0, .inf]}
    delay_spread: {within: [0, 409]}
    doppler: {within: [0, 0.5], assert: not (doppler and correlation)}
    channels: {field: false, code: '${channel_file} or None'}
    file_options:
      field: false
      code: >-
        dict(variable=${variable} or None, axes=${axes} or None, parts=${parts} or None,
        normalise=${normalise}, tones=${tones})
    channel_file:
      dtype: file_open
      hide: ${ 'none' if channel_file else 'part' }
      help: >-
        A file to replay in a loop, or nothing for Rayleigh fading. The command
        `wcslp channels FILE` shows how it is read.
    variable:
      dtype: string
      hide: &with_a_file ${ 'part' if channel_file else 'all' }
      help: The array to take, if the file holds several.
    axes:
      dtype: string
      hide: *with_a_file
      help: The order of the array's axes, such as user,antenna,channel, if its shape leaves doubt.
    parts:
      dtype: string
      hide: *with_a_file
      assert: parts in ('', 'real', 'pairs', 'halves')
      help: 'How a real array holds complex values: pairs, halves or real.'
    normalise:
      dtype: bool
      default: 'True'
      hide: *with_a_file
      help: Scales the file to unit mean power gain, so that β means the same as in Rayleigh fading.
    tones:
      dtype: bool
      default: 'False'
      hide: *with_a_file
      help: >-
        Replays the file's subcarriers as one channel with echoes, for a Tone Precoder. Otherwise
        each subcarrier is a flat channel.
  inputs:
  - &stream
    label: in
    dtype: ${ 'complex' if stream_type == 'complex' else 'byte' }
    hide: ${ stream_type == 'none' }
  - {id: next, optional: true, hide: "${ stream_type != 'none' }"}
  outputs:
  - {<<: *stream, label: out}
  - {id: csi, optional: true}

channel_emulator:
  like: [_two_by_two, _constellation_for_each_user]
  show: [noise_var, distortion_model, distortion_var, epsilon, constellation, target_user]
  tabs:
    Hardware: [peak, dac_bits, amplifier, smoothness]
  parameters:
    noise_var: {within: [0, .inf], per: user}
    distortion_model:
      label: Distortion
      options:
        gaussian: Gaussian
        bounded: Uniform in the ball
        none: None
        worst-case: 'Adversary: worst case'
        boundary: 'Adversary: boundary'
    distortion_var:
      within: [0, .inf]
      hide: ${ 'none' if distortion_model == 'gaussian' else 'all' }
    epsilon:
      within: [0, .inf]
      hide: ${ 'all' if distortion_model in ('gaussian', 'none') else 'none' }
    constellation:
      hide: ${ 'none' if distortion_model in ('worst-case', 'boundary') else 'all' }
    target_user:
      assert: 0 <= target_user < n_users
      hide: ${ 'none' if distortion_model == 'boundary' else 'all' }
    channel:
      label: True Channel
      assert: >-
        channel is None or (n_users, n_antennas) in
        [(len(h), len(h[0])) for h in (channel, channel[0]) if hasattr(h[0], "__len__")]
    power_output: {dtype: enum, default: 'False', options: {'False': 'No', 'True': 'Yes'}}
    peak: {assert: peak > 0 if peak is not None else dac_bits is None and amplifier == 'clip'}
    dac_bits: {within: [1, 16]}
    amplifier:
      dtype: string
      options: [clip, rapp]
      hide: ${ 'part' if peak is None else 'none' }
      note: It may be a variable.
    smoothness: {within: [0.5, 10]}
  inputs:
  - {label: ant, dtype: complex, multiplicity: '${ n_antennas }'}
  - label: sent
    dtype: byte
    multiplicity: ${ n_users }
    hide: ${ not (distortion_model in ('worst-case', 'boundary')) }
  outputs:
  - {label: user, dtype: complex, multiplicity: '${ n_users }'}
  - {label: power, dtype: float, hide: "${ str(power_output) != 'True' }"}
  callbacks:
  - set_hardware(${peak}, ${dac_bits}, ${amplifier}, ${smoothness})
