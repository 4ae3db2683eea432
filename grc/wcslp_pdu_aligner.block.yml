# Written by scripts/generate. Edit the block or scripts/generation/blocks/ instead.
id: wcslp_pdu_aligner
label: WC-SLP PDU Aligner
category: '[WC-SLP]'
flags: [python]

parameters:
- id: n_users
  label: Users
  dtype: int
  default: '2'
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
- id: queue_length
  label: Queue Length
  dtype: int
  default: '1024'
  hide: part

inputs:
- id: symbols
  domain: message
  multiplicity: ${ n_users }
  optional: true

outputs:
- label: user
  domain: stream
  dtype: byte
  multiplicity: ${ n_users }

asserts:
- ${ 1 <= n_users <= 32 }
- ${ 1 <= queue_length }

templates:
  imports: from gnuradio import wcslp
  make: |-
    wcslp.pdu_aligner(
        n_users=${n_users},
        length_tag=${length_tag},
        queue_length=${queue_length},
    )

documentation: |-
  Turns each user's PDUs of symbol bytes into the precoder's input streams.

  A burst holds the oldest PDU of every user who has one, and is as long as the longest. It has \
  one length tag, and a lengths tag with each user's own. active tags make the precoder ignore a \
  user who is idle or has finished, so that it stalls nobody and costs no power.

  Users: The number of users. Range: 1 to 32.

  Length Tag: The key of the tag that gives each burst's length.

  Queue Length: How many PDUs may wait for each user. More are dropped and counted.

file_format: 1
