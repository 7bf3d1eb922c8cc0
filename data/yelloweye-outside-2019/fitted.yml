# The two-area hierarchical model of Cox et al. (2020, Sections 2.2.2 to 2.2.4), as a stock that can
# be fitted: `pop-assess fit data/yelloweye-outside-2019/fitted.yml`.
#
# The catches and indices are the paper's. Its ages are not printed, so these are SIMULATED from the
# base operating models of stock.yml, and the fit reproduces nothing. To use real ages, name their
# table below and remove `simulated`.
format: 2
name: Outside Yelloweye Rockfish
scientific_name: Sebastes ruberrimus
label: Two areas
simulated: [ages]

years: {first: 1918, last: 2018}
ages: {first: 1, plus: 65}
sexes: [combined]
areas: [north, south]

catch:
  table: {file: catch.csv, where: {series: reconstructed, fleet: [hook_and_line, trawl, recreational]}}
  missing: zero

biology:  # As in stock.yml, which gives the sources.
  growth:
    combined: {l_infinity: 63.55, k: 0.0512, t0: -7.28, weight_a: 1.408e-5, weight_b: 3.069}
  maturity: {a50: 16.6, a95: 42.6}
  immature_through: 8
  ageing_sd: {sd_first: 0.32, sd_last: 2.95, alpha: 0.024, last_age: 119}

recruitment:
  areas: separate
  sigma: 0.4
  bias: none
  deviations: {first: 1952, last: 2002}
  variance_prior: {shape: 1, scale: 2}

parameters:
  B0: {initial: 15000, bounds: [1000, 200000], prior: log_uniform}  # one for each area
  h: {initial: 0.72, bounds: [0.21, 0.999], prior: {type: beta, shapes: [17.5, 7.5], support: [0, 1]}}
  M: {initial: 0.0345, bounds: [0.01, 0.1], prior: {type: lognormal, median: 0.0345, sd: 0.01}}
area_deviations: {M: 0.01, h: 0.01}

# The timings are assumed, and so is the trawl fleet's selectivity, for want of its ages.
fleets:
  hook_and_line:
    label: Hook and line
    area: &both [north, south]
    selectivity: &logistic
      shape: logistic
      a50: {initial: 15, bounds: [2, 50], prior: log_uniform}
      spread: {initial: 8, bounds: [1, 40], prior: log_uniform}
      a95_prior: [19, 4.75]
    # These samples mix the catches of both areas, and are taken before any other fleet fishes.
    ages: {table: ages_simulated.csv, likelihood: logistic_normal, least_proportion: 0.02, catch_timing: 0}
  trawl: {label: Trawl, area: *both, timing: 0.55, selectivity: {same_as: hook_and_line}}
  recreational:
    label: Recreational
    area: *both
    timing: 0.6
    selectivity: {shape: logistic, a50: 6.7, spread: 4.8}

# Each `cv` is the mode of the prior on that index's error. That of phma_qcs is assumed.
surveys:
  phma_n:
    label: PHMA North
    area: north
    selectivity: {<<: *logistic, a95_prior: [25, 6.25]}
    index: &index
      table: indices.csv
      likelihood: lognormal_median
      catchability: computed
      cv: 0.10
      variance_shape: 0.1
    ages: &ages {table: ages_simulated.csv, likelihood: logistic_normal, least_proportion: 0.02}
  phma_qcs:
    label: PHMA Queen Charlotte Sound
    area: north
    selectivity: {same_as: phma_n}
    index: *index
    ages: *ages
  iphc_n:
    label: IPHC North
    area: north
    selectivity: {<<: *logistic, a95_prior: [24, 6], walk: &walk {years: [2004, 2018], sd: 0.04}}
    index: {<<: *index, cv: 0.24}
    ages: *ages
  phma_s:
    label: PHMA South
    area: south
    selectivity: {<<: *logistic, a95_prior: [26, 6.5]}
    index: {<<: *index, cv: 0.12}
    ages: *ages
  iphc_s:
    label: IPHC South
    area: south
    selectivity: {same_as: iphc_n, walk: *walk}
    index: {<<: *index, cv: 0.24}
    ages: *ages

sampling: {seed: 2019}
reference_points: {max_rate: 0.3}
projections:
  years: 10
  catches: "0:400:50"
  allocation: {"hook_and_line:north": 1, "hook_and_line:south": 1}

# Operating models conditioned on this posterior, an area at a time, under the paper's index rule.
mse:
  areas: {north: base, south: south}
  replicates: 100
  seed: 2019
  last_year: 2076
  interim_catch: [{hook_and_line: 59.35, trawl: 0.65, recreational: 14.2}]
  sectors:
    fsc: {fleet: hook_and_line, reserved: 9.45}
    surveys: {fleet: hook_and_line, reserved: 7.9}
    hook_and_line: {fleet: hook_and_line, share: 82.1}
    recreational: {fleet: recreational, share: 15.7}
    trawl: {fleet: trawl, share: 2.2}
  objectives: {minimum_catch: 62}
  procedures:
    idx:
      method: index_trend
      floor: 17.35
      initial_tac: 166
      slope_up: 0.9
      slope_down: 1.1
      reuse_surveys: true  # as in the paper
      cvs: {phma_n: 0.10, phma_qcs: 0.24, iphc_n: 0.28}
    no_fishing: {method: no_fishing, label: No fishing}

runs:
  south:
    description: The same fit, with the South's settings for the closed loop.
    mse:
      interim_catch: [{hook_and_line: 25.58, trawl: 0.65, recreational: 15.3}]
      sectors: {hook_and_line: {share: 64.5}, recreational: {share: 33.7}, trawl: {share: 1.7}}
      objectives: {minimum_catch: 38}
      procedures:
        idx:
          initial_tac: 107
          cvs: {phma_n: null, phma_qcs: null, iphc_n: null, phma_s: 0.13, iphc_s: 0.28}
