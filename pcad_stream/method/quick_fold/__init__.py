"""Quick folds at many frequencies. They propose periods, which the description then fits."""
