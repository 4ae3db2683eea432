# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_feedback_emulator
label: WC-SLP Feedback Emulator
category: '[WC-SLP]'
flags: [python]

parameters:
- id: delay
  label: Delay (frames)
  dtype: int
  default: '1'
- id: loss
  label: Loss
  dtype: real
  default: '0.0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- id: in
  domain: message
  optional: false

outputs:
- id: out
  domain: message
  optional: false

asserts:
- ${ 0 <= delay }
- ${ 0 <= loss <= 1 }
- ${ 0 <= seed }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.feedback_emulator(
        delay=${delay},
        loss=${loss},
        seed=${seed},
    )

documentation: |-
  Delays and loses the receivers' csi messages on their way to the transmitter.

  Delay (frames): The delay in frames, beside what the buffers add.

  Loss: The share of messages that never arrive. Range: 0 to 1.

  Seed: The same seed gives the same random numbers on every run.

file_format: 1
