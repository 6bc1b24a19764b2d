"""From evidence to a better score: features, a linear SVM, and score × (1 + SVM)."""
