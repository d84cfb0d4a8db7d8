"""The figures and tables of arXiv:2607.29219. Each module computes, checks, then plots."""
