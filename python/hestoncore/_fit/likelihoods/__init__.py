"""Each kind of model's likelihood, in the form that the sampler takes."""
