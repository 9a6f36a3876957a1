P = dict(K=16, T0=1.0, T1=1.0, W0=1.0, W1=1.0, B=1.0, alpha=0.5, alpha1=0.1, D0=0.5, D1=0.05, trade=0.9)
