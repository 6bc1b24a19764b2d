"""Learning retention. Start reading at `crossfit.cross_fit`.

`plan` chooses the network and the folds, and `fold_training` fits each fold: a small
sample by `adaptation`, a large one by `training`. The result is a `model`, which
`prediction` runs, `verdicts` and `checks` judge, and `storage` keeps.
"""
