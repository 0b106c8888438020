"""Decomposition of min sum f_t(x_t), x_t in X_t, sum A_t x_t = b."""
