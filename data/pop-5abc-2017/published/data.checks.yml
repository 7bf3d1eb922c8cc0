- check: surveys.swept_area
  series: synoptic
  strata: synoptic_strata.csv
  tolerance: 0.03
  source: Table B.8

# The public specimens overlap with the paper's but are not the same set.
- check: biology.growth
  origin: survey
  tolerances: {l_infinity: 0.01, k: 0.05, t0: 0.05}
  source: Table C.3
  known_misses:
    - rows: [t0]
      cause: >-
        The public specimens are not the paper's set, and t0 turns on the few youngest fish.

- check: biology.length_weight
  origin: survey
  tolerances: {log_a: null, b: null}
  source: Table C.2
  note: With a third of the paper's fish, the fit is shown and not judged.

- check: biology.maturity
  table: maturity_observed.csv
  fitted_table: published/maturity_fits.csv
  fitted: double_normal
  tolerance: 0.001
  source: Table C.6

- check: biology.mean_age
  series: trawl
  quarters: age_sampling_trawl.csv
  minimum_samples: 5
  source: Awatea input file

- check: biology.mortality
  cases:
    - {estimator: one_percent, oldest_age: 103, published: 0.045}
    - {estimator: one_percent, oldest_age: 59, published: 0.078}
    - {estimator: then, oldest_age: 103, published: 0.07}
  tolerance: 0.0005
  source: Section C.1.4

- check: climate.effects_detected
  years: [1951, 2010]
  published: 0
  source: Section F.3
  note: The paper regressed the recruitments of the 2010 assessment, so this is not judged.
