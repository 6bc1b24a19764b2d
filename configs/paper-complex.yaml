# --preset paper-complex: what the thesis changed in paper.yaml for a purified complex.
rescoring:
  balance: smote
  search_score: true
