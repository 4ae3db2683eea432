# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_beta_sweep
label: WC-SLP Beta Sweep
category: '[WC-SLP]'
flags: [python]

parameters:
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
  options: [wc-slp, wc-vp, wc-slp-iterative, guaranteed, slp, rzf, zf, rzf-unit]
- id: dwell
  label: Dwell
  dtype: int
  default: '500'
- id: own_turns
  label: Own Turns
  dtype: int
  default: '2'
- id: stream_type
  label: Stream Type
  dtype: enum
  default: byte
  options: [byte, complex]
  option_labels: [Byte, Complex]
  hide: part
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
- ${ len(betas) > 0 and min(betas) > 0 }
- ${ set(baselines) <= set(('wc-slp', 'wc-vp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit')) }
- ${ method in ('wc-slp', 'wc-vp', 'wc-slp-iterative', 'guaranteed', 'slp', 'rzf', 'zf', 'rzf-unit') }
- ${ 1 <= dwell }
- ${ 0 <= own_turns }
- ${ len(powers) == 0 or min(powers) > 0 }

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
  Shares the precoder's time between a list of β, baseline methods and its own setting.

  Put it in any one user's symbol stream. It starts each turn with an override tag, which the \
  precoder obeys from that very symbol. A round has one turn for each β and each baseline, and \
  then the precoder's own turns. Make the channel's block length one round, and every point is \
  measured on the same channels.

  Betas: The values of β to measure.

  Baselines: The methods to measure beside them.

  Method: The method to sweep. For one that ignores β, it sweeps "wc-slp". Choices: "wc-slp", \
  "wc-vp", "wc-slp-iterative", "guaranteed", "slp", "rzf", "zf", "rzf-unit". It may be a \
  variable.

  Dwell: The number of symbols in a turn.

  Own Turns: The turns in each round that are left to the precoder's own setting.

  Stream Type: The stream that passes through, "byte" or "complex".

  Powers: Budgets, not in dB, for a plot of BER against power. Each adds a turn for "wc-slp" and \
  one for each baseline. Baselines then run at automatic β, so that "rzf" is MMSE.

file_format: 1
