# --preset paper: the recipe of Giese's thesis (manuscript 5).
# docs/configuration.md lists what differs.
fdr:
  estimate: counted
retention:
  pretrained: none
  folds: 3
  training_fdr: 0.01
  pool_matches: false
  align_runs: false
  blend_linear: false
  batch_size: 256
  learning_rate: 0.01
  schedule: plateau
  plateau_patience: 15
  plateau_factor: 0.5
  adam_beta2: 0.999
  clip_norm: null
  loss: squared
  fraction_weight: 50
  dropout: 0.1
  l2: 0.001
  recurrent_l2: 0.001
  weight_decay: 0
  network:
    cell: gru
    embedding: 50
    units: 50
    pooling: last
    batch_norm: true
    merge: add
    input: siamese
    dense: [300, 150, 75]
    activation: relu
    fraction_head: binary_ordinal
rescoring:
  likelihood: false
  search_score: false
  evidence: false
  context: false
  balance: none
  c: [0.1, 1, 10, 100]
  learn_scale: false
  learn_levels: false
  rounds: 1
