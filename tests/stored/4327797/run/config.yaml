# The version of this file's layout.
format: 1

# default, or the thesis's paper or paper-complex. Keys given here go before it.
preset: default

# The same seed gives the same result.
seed: 0

# null: every core.
threads: null

# Measured columns, each fraction, continuous or ignore. Yours are added to these three.
dimensions: {scx: fraction, hsax: fraction, rp: continuous}

# Reading results.
input:
  # Our column or dimension, then its name in your table: {Score: xcorr, rp: RT}.
  columns: {}
  # Unit of the column behind rp, where the format does not fix it.
  time_unit: null
  # For E-values and the like in a table that is no engine's own.
  lower_score_is_better: false
  # Number of a peptide's first residue in a table that is no engine's own.
  link_site_base: null
  # Only needed where a number such as 1,234 can be read both ways.
  decimal_mark: null
  # What decoy accessions start with; null knows the usual ones.
  decoy_prefix: null
  # Those left unwritten: {C: Carbamidomethyl}. null works it out; {} adds none.
  fixed_modifications: null
  # A table with a column run and one per dimension that holds for a whole run.
  runs: null
  # The searched proteins, to fill in accessions and positions that are missing.
  fasta: /data/simulated.fasta

# The false discovery rate.
fdr:
  # The FDR reported at every level; 0.01 is 1%.
  cut: 0.01
  # The FDR that an item must pass to count towards the next level.
  lower_cut: 0.05
  # How many decoys the search had for each target. null: 1, with a check of the scores.
  decoys_per_target: null
  # Choose the lower cuts that give most heteromeric protein pairs. Understates their FDR.
  boost: false
  # Leave out pairs of peptides that follow one another in a protein.
  exclude_consecutive: true
  # Leave out the rows that `xirtlike noncovalent` flagged.
  exclude_noncovalent: false

# Learning retention.
retention:
  # Start from: auto, none, crosslinks, peptides, linear, ecoli-dsso or a model folder.
  pretrained: auto
  # Pretrained layers to train: all, heads, none (a regression adapts them) or auto.
  fine_tune: auto
  # Blend a trained network with the linear model, as far as that predicts better.
  blend_linear: true
  # Each peptide pair is predicted by a fold that left it out.
  folds: 2
  # Targets within this FDR are learned from.
  training_fdr: 0.01
  # Learn from all matches of a pair, not only its best.
  pool_matches: true
  # Correct rp for each run's shift and stretch.
  align_runs: true
  # null: chosen from the number of pairs.
  epochs: null
  # Pairs per step.
  batch_size: 96
  # The highest rate of Adam.
  learning_rate: 0.008
  # one_cycle, or plateau: a tenth for validation, and early stopping.
  schedule: one_cycle
  # Epochs without progress before the rate drops.
  plateau_patience: 5
  # What the rate is then multiplied by.
  plateau_factor: 0.3
  # How slowly Adam forgets squared gradients.
  adam_beta2: 0.99
  # The longest gradient allowed. null: any.
  clip_norm: 2.0
  # For continuous values: robust (absolute but bounded), absolute or squared.
  loss: robust
  # Weight of the fraction dimensions in the loss.
  fraction_weight: 1.0
  # After each dense layer.
  dropout: 0.0
  # Penalty on the dense layers' squared weights.
  l2: 0.0
  # Penalty on the recurrent layer's squared input weights and outputs.
  recurrent_l2: 0.0
  # Decoupled decay of all weight matrices.
  weight_decay: 0.05
  # The shape of the network.
  network:
    # The bidirectional recurrent layer: gru or lstm.
    cell: gru
    # Width of a residue's embedding.
    embedding: 24
    # Recurrent units in each direction.
    units: 48
    # sum: states summed over residues, with residue counts. last: the final states.
    pooling: sum
    # Batch normalisation after the recurrent and dense layers.
    batch_norm: false
    # How the two peptides combine: add, average, multiply or concatenate.
    merge: add
    # siamese, or pseudolinear to read a pair as one sequence.
    input: siamese
    # Use the charge as an input. null: only if there is a ccs.
    charge: null
    # Widths of each head's layers.
    dense: [96, 48]
    # Of the dense layers: silu or relu.
    activation: silu
    # ordinal (thresholds), binary_ordinal (a sigmoid per step), softmax or regression.
    fraction_head: ordinal

# The SVM.
rescoring:
  # Add how likely each observed value is to the error features.
  likelihood: true
  # Let the SVM see the search score.
  search_score: true
  # Add lengths, charge, the engine's numeric columns and what the spectra show.
  evidence: true
  # Columns to use although their names suggest identifiers or results.
  add_columns: []
  # Columns or features that the SVM must not see.
  bar_columns: []
  # Add how well other links support a match's proteins.
  context: true
  # How targets and decoys are weighed: weights, smote or none.
  balance: weights
  # The SVM's C; several are compared inside the training folds.
  c: [0.1]
  # Learn self and heteromeric links apart, scale each SVM, and keep the search score where it would gain nothing. false: one plain SVM, as in the thesis.
  learn_scale: true
  # Learn the scores of residue and protein pairs. false: sum them, as xiFDR does.
  learn_levels: true
  # Times to train, each on the matches accepted so far.
  rounds: 2

# xirtlike tune
tuning:
  # Retention settings and the values to try, such as network.cell: [gru, lstm].
  grid: null
  # Shares of the training pairs for the learning curve.
  shares: [0.125, 0.25, 0.5, 1.0]

# xirtlike search
search:
  # BS3, DSS, BS2G, DSG, DSSO, DSBU, DSBSO, PhoX, CDI, SDA, sulfo-SDA, photo-leucine, photo-methionine, EDC, DMTMM, ADH, PDH, BMOE, disulfide, DSS-d0/d12, BS3-d0/d4, BS3-d0/d12, BS2G-d0/d4, DSG-d0/d6, or {name, mass, sites, ...}.
  crosslinker: DSS
  # One of trypsin, lys-c, arg-c, glu-c, chymotrypsin, elastase, asp-n, lys-n; join several with +.
  enzyme: trypsin
  # Default: 4 for a database of up to 100,000 residues, else 3.
  missed_cleavages: 4
  # Residues of the shortest peptide.
  min_length: 5
  # Residues of the longest peptide.
  max_length: 50
  # Each a name or mass, then its sites: residues, [peptide_]nterm or cterm.
  fixed_modifications: [cm C]
  # Written like the fixed ones.
  variable_modifications: [ox M]
  # Variable modifications per peptide.
  max_modifications: 2
  # At most one per match, which must earn it. They do not enlarge the index.
  rare_modifications: [me D E, deam N Q]
  # Precursor tolerance.
  precursor_ppm: 10.0
  # As 20ppm or 0.2Da. Default: 20ppm, and 0.4Da for scans marked as ion trap.
  fragment_tolerance: null
  # Isotope peaks that a precursor may be too high.
  isotope_errors: 3
  # Decides the ion series. auto: as the file says, else HCD.
  activation: auto
  # Let pairs of unlinked peptides compete for each spectrum.
  noncovalent: true
  # Correct each run's m/z values by its own confident matches.
  recalibrate: true
  # Search again, in only the proteins seen as linear peptides.
  second_pass: false
  # Score every pair that fits the precursor; much slower.
  exhaustive: false
  # auto takes a GPU if there is one.
  device: auto

# xirtlike explain
explain:
  # Peptide pairs to explain residue by residue.
  pairs: 200
  # Points in each two-dimensional map.
  map_points: 1200

# xirtlike validate
validation:
  # Text, in any letter case, that names an entrapment protein.
  entrapment_marker: ENTRAP
  # Size of the entrapment over the sample's database. Default: from the FASTA or decoys.
  entrapment_ratio: null
  # Longest plausible C-alpha distance in angstroms. Default: by crosslinker.
  max_distance: null
  # Lowest STRING combined score, from 0 to 1, that counts as known.
  min_interaction_score: 0.0

# xirtlike noncovalent
noncovalent:
  # Tolerance for a free peptide in MS1 scans.
  ms1_ppm: 20.0
  # MS1 scans this long before and after a match are compared.
  elution_seconds: 90.0
  # Spearman correlation from which two free peptides co-elute.
  min_correlation: 0.8
  # Share of a spectrum in intact peptides that rules out a broken SDA link.
  min_intact_intensity: 0.2

# xirtlike fragmentation
fragmentation:
  # Width in m/z of a cell of the decision table.
  mz_step: 200
  # Label swaps in each permutation test.
  permutations: 10000
  # Matches that an activation method needs in a cell to be compared.
  min_matches: 16
  # A method replaces HCD in a cell if its p-value is below this.
  significance: 0.05
