precoder:
  like: [_two_by_two, _precodes]
  show: [noise_var, epsilon]
  parameters:
    input_type: {options: {byte: Byte, complex: Complex}}
    channel:
      label: First Channel
      assert: channel is None or (len(channel), len(channel[0])) == (n_users, n_antennas)
    iterative: {field: false}
  inputs:
  - {label: user, dtype: '${ input_type }', multiplicity: '${ n_users }'}
  - {id: csi, optional: true}
  outputs:
  - {label: ant, dtype: complex, multiplicity: '${ n_antennas }'}
  - {id: stats, optional: true}
  asserts:
  - distortion is None or not calibration
  - dac_bits is None or peak is not None
  - own_function or peak is None or method in LIMITED_METHODS
  - own_function or dac_bits == DAC_BITS_OF.get(method, dac_bits)
  - str(snr_db) != 'auto' or (peak is not None and power is None)
  - peak is None or power is None or (dac_bits != 1 and power < n_antennas * peak ** 2)
  callbacks:
  # One call, as these must agree. GRC would rewrite a keyword that is also a variable's id.
  - >-
    configure(**{"method": ${method if own_function() is None else own_function},
    "snr_db": ${snr_db}, "power": ${power}, "peak": ${peak}, "dac_bits": ${dac_bits}})

beta_sweep:
  show: [betas, baselines, method, dwell, own_turns]
  parameters:
    betas:
      default: '[0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000]'
      imports: from math import inf
      assert: len(betas) > 0 and min(betas) > 0
    baselines: {assert: set(baselines) <= set(IDEAL_METHODS)}
    dwell: {within: [1, .inf]}
    own_turns: {within: [0, .inf]}
    stream_type: {options: {byte: Byte, complex: Complex}}
    powers:
      hide: ${ 'none' if len(powers) else 'part' }
      assert: len(powers) == 0 or min(powers) > 0
  inputs:
  - {label: in, dtype: '${ stream_type }'}
  outputs:
  - {label: out, dtype: '${ stream_type }'}
