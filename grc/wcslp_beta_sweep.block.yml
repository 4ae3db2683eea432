id: wcslp_beta_sweep
label: WC-SLP Beta Sweep
category: '[WC-SLP]'
flags: [python]

parameters:
- id: stream_type
  label: Stream Type
  dtype: enum
  default: byte
  options: [byte, complex]
  option_labels: [Byte, Complex]
  hide: part
- id: betas
  label: Betas
  dtype: raw
  default: '[0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000]'
- id: baselines
  label: Baselines
  dtype: raw
  default: '["slp", "zf"]'
- id: method
  label: Method
  dtype: string
  default: wc-slp
  options: [wc-slp, wc-slp-iterative, guaranteed, slp, rzf, zf]
- id: dwell
  label: Dwell
  dtype: int
  default: '500'
- id: own_turns
  label: Own Turns
  dtype: int
  default: '2'
- id: powers
  label: Powers
  dtype: raw
  default: '[]'
  hide: ${ 'none' if len(powers) else 'part' }

inputs:
- label: in
  domain: stream
  dtype: ${ stream_type }

outputs:
- label: out
  domain: stream
  dtype: ${ stream_type }

asserts:
- ${ method in ('wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf') }
- ${ len(betas) > 0 and min(betas) > 0 }
- ${ set(baselines) <= {'wc-slp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf'} }
- ${ len(powers) == 0 or min(powers) > 0 }
- ${ dwell >= 1 }
- ${ own_turns >= 0 }

templates:
  imports: |-
    from math import inf
    from gnuradio import wcslp
  make: |-
    wcslp.beta_sweep(
        betas=${betas},
        baselines=${baselines},
        method=${method},
        dwell=${dwell},
        own_turns=${own_turns},
        stream_type='${stream_type}',
        powers=${powers},
    )
  callbacks:
  - set_method(${method})

documentation: |-
  Shares the precoder's time between a list of betas, baseline methods and its own
  setting, by tagging any one user's symbol stream.

  A round takes Dwell x (betas + baselines + own turns) symbols. Make that the channel's
  block length, and every point is measured on the same channels.

  Stream Type: That of the symbol stream that passes through.
  Betas: The penalties to measure.
  Baselines: Methods to measure beside them.
  Method: The method to sweep. For one that ignores beta, wc-slp is swept.
  Dwell: Symbols per turn.
  Own Turns: Turns in each round that are left to the precoder's own setting.
  Powers: Budgets, not in dB, at which to measure wc-slp and each baseline. They add powers
      x (1 + baselines) turns, and put the baselines at automatic beta.

file_format: 1
