# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_ldpc_encoder
label: WC-SLP LDPC Encoder (5G NR)
category: '[WC-SLP]'
flags: [python]

parameters:
- id: k
  label: Information Bits (k)
  dtype: int
  default: '1000'
- id: n
  label: Sent Bits (n)
  dtype: int
  default: '2000'

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ 1 <= k <= 8448 }
- ${ k < n <= 1048576 }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.ldpc_encoder(
        k=${k},
        n=${n},
    )

documentation: |-
  Encodes each k bits into n with the LDPC code of 5G NR, as wcslp.Ldpc does.

  Both streams hold one bit in each byte. GNU Radio's Pack K Bits turns the output into symbols \
  for the precoder. A stream's last bits are not sent unless they fill a block.

  Information Bits (k): The information bits in a block, up to 8448. Range: 1 to 8448.

  Sent Bits (n): The bits that are sent for them.

file_format: 1
