"""How a reservoir is run: on Aer, through a sampler, or directly."""
