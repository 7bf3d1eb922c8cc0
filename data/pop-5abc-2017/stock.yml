# Pacific Ocean Perch in Queen Charlotte Sound, as assessed by Haigh, Starr, Edwards, King and
# Lecomte (2019), CSAS Research Document 2018/038. Table numbers are that paper's.
# docs/stock-file.md explains every key.
format: 1
name: Pacific Ocean Perch
scientific_name: Sebastes alutus
area: Queen Charlotte Sound
label: Base case

model: catch_at_age
years: {first: 1940, last: 2016}
ages: {first: 1, plus: 60}
sexes: [female, male]

catch:
  table: catch.csv  # Table A.5, to the nearest tonne

biology:
  # Fits to survey specimens (Tables C.2 and C.3). The curve reaches L-infinity at the plus age.
  growth:
    female:
      l_infinity: 44.161605
      k: 0.155313
      t0: -0.650378
      length_old: 44.161605
      weight_a: 9.4000e-6
      weight_b: 3.111522
      cv_young: 0.09781
      cv_old: 0.04542
    male:
      l_infinity: 40.948744
      k: 0.178910
      t0: -0.569246
      length_old: 40.948744
      weight_a: 8.4970e-6
      weight_b: 3.144565
      cv_young: 0.09819
      cv_old: 0.04020
  maturity:
    table: maturity.csv  # Table C.6

recruitment:
  sigma: 0.9
  bias: mean_one

# Table D.4.
parameters:
  R0: {initial: 10000, bounds: [1, 1.0e+7], phase: 1}
  h: {initial: 0.674, bounds: [0.2, 0.999], phase: 5, prior: {type: beta, shapes: [4.574, 2.212]}}
  M_female: &M {initial: 0.06, bounds: [0.01, 0.12], phase: 4, prior: {type: normal, mean: 0.06, sd: 0.006}}
  M_male: *M

# The age compositions are not printed. They are read from the authors' input file, which
# `pop-assess fetch` brings; without it the model takes the simulated stand-in, and says so.
fleets:
  trawl:
    label: Commercial trawl
    selectivity:
      mu: {initial: 12.289, bounds: [5, 40], phase: 3}
      delta: &delta {initial: 0, bounds: [-8, 10], phase: 4}
      log_v_left: {initial: 2.757, bounds: [-15, 15], phase: 4}
    ages:
      source: {name: &ages pbs-awatea/2017/POP/5ABC/POP-5ABC-09.txt, fleet: 1, stand_in: ages_simulated.csv}

# Each CV is the bootstrap's with 0.2 of process error, times the SDNR of a preliminary fit.
surveys:
  gig:
    label: GIG historical
    selectivity: &survey_selectivity
      mu: {initial: 8.069, bounds: [5, 40], phase: 3}
      delta: *delta
      log_v_left: {initial: 2.277, bounds: [-15, 15], phase: 4}
    index:
      table: indices.csv
      process_error: 0.2
      scale: 1.165
      log_q: &log_q {initial: -5, bounds: [-12, 5], phase: 1}
    ages:
      source: {name: *ages, survey: 1, stand_in: ages_simulated.csv}
  synoptic:
    label: QCS synoptic
    selectivity: *survey_selectivity
    index: {table: indices.csv, process_error: 0.2, scale: 0.574, log_q: *log_q}
    ages:
      source: {name: *ages, survey: 2, stand_in: ages_simulated.csv}

reweighting: {ages: francis, iterations: 3}
sampling: {seed: 2017}
reference_points: {max_rate: 0.3, rate_step: 0.001, basis: B_MSY, limit: 0.4, upper: 0.8}
projections:
  years: 5
  catches: "0:5000:250"

runs:
  S1:
    group: sensitivity
    label: Add shrimp survey
    description: The QCS shrimp survey is added, with fixed selectivity.
    surveys:
      shrimp:
        label: QCS shrimp
        selectivity: {mu: 8.069, delta: 0, log_v_left: 2.277}
        index: {table: indices.csv, process_error: 0.2, scale: 1.287, log_q: *log_q}
  S2:
    extends: S1
    group: sensitivity
    label: Shrimp survey, domed
    description: As S1, with dome-shaped selectivity estimated from that survey's one age sample.
    surveys:
      shrimp:
        selectivity:
          <<: *survey_selectivity
          shape: double_gaussian
          log_v_right: {initial: 7.5, bounds: [-15, 15], phase: 4}
        ages:
          source: {name: pbs-awatea/2017/POP/5ABC/POP-5ABC-15.txt, survey: 3, stand_in: ages_simulated.csv}
  S3:
    group: sensitivity
    label: Observed survey CVs
    description: The survey CVs are the bootstrap's, with no process error or scaling.
    surveys:
      gig: {index: {process_error: 0, scale: 1}}
      synoptic: {index: {process_error: 0, scale: 1}}
  S4:
    group: sensitivity
    label: Higher, wider M prior
    description: The prior on natural mortality has mean 0.07 and SD 0.014.
    # Much of this posterior lies in a far tail of R0, which ordinary chains seldom cross. With the
    # usual draws, the Monte Carlo error of its main peak's median is a third of the tolerance.
    sampling: {sampler: umbrella, draws: 3000}
    parameters:
      M_female: &M_higher {initial: 0.07, bounds: [0.01, 0.14], prior: {type: normal, mean: 0.07, sd: 0.014}}
      M_male: *M_higher
  S5:
    group: sensitivity
    label: Uniform M prior
    description: The prior on natural mortality is uniform from 0.01 to 0.12.
    sampling: {sampler: umbrella}
    parameters:
      M_female: {prior: uniform}
      M_male: {prior: uniform}
  S6:
    group: sensitivity
    label: Foreign catch halved
    description: Catches of 1965–1975, the years of the foreign fleets, are halved.
    catch: {scale: [{years: [1965, 1975], by: 0.5}]}
  S7:
    group: sensitivity
    label: Foreign catch doubled
    description: Catches of 1965–1975 are doubled.
    catch: {scale: [{years: [1965, 1975], by: 2}]}
  S8:  # This project's own, and not one of the paper's.
    group: sensitivity
    label: Multinomial ages
    description: The ages have a multinomial likelihood in place of the robust normal. This run is our own.
    fleets: {trawl: &multinomial {ages: {likelihood: multinomial}}}
    surveys: {gig: *multinomial, synoptic: *multinomial}
  bridge:
    group: bridge
    label: 2010 data
    description: The data and priors of the 2010 assessment, with the ages reweighted as here.
    awatea:
      source: pbs-awatea/2017/POP/5ABC/POP-5ABC-03.txt
      fleets: [trawl]
      surveys: [gig, synoptic, shrimp]
    fleets: {trawl: {label: Commercial trawl}}
    surveys: {gig: {label: GIG historical}, synoptic: {label: QCS synoptic}, shrimp: {label: QCS shrimp}}
  awatea:
    group: check
    label: The authors' input file
    description: The base case as its authors ran it, with unrounded inputs.
    awatea: {source: *ages, fleets: [trawl], surveys: [gig, synoptic]}
    fleets: {trawl: {label: Commercial trawl}}
    surveys: {gig: {label: GIG historical}, synoptic: {label: QCS synoptic}}
  sdnr:
    extends: S1
    group: check
    label: SDNR scaling repeated
    description: The survey CVs are scaled by the SDNRs of our own preliminary fit.
    reweighting: {indices: sdnr}
    surveys: {gig: {index: {scale: 1}}, synoptic: {index: {scale: 1}}, shrimp: {index: {scale: 1}}}

  # Where the paper's Appendix D differs from what its software did, these follow that appendix.
  T1:
    group: as_described
    label: Recruitment SD of 0.6
    recruitment: {sigma: 0.6}
  T2:
    group: as_described
    label: Lognormal bias correction
    recruitment: {bias: lognormal}
  T3:
    group: as_described
    label: Steepness prior on 0 to 1
    parameters: &beta_on_unit {h: {prior: {type: beta, shapes: [4.574, 2.212], support: [0, 1]}}}
  T4:
    group: as_described
    label: Index predicted as a median
    surveys:
      gig: {index: {likelihood: lognormal_median}}
      synoptic: {index: {likelihood: lognormal_median}}
  # The text describes the software's scaling of the survey CVs, and also quotes these process errors.
  T5:
    group: check
    label: Process errors as quoted
    surveys:
      gig: {index: {process_error: 0.25, scale: 1}}
      synoptic: {index: {process_error: 0.12, scale: 1}}
  T6:
    group: as_described
    label: Weight at mean length
    biology: &plain_growth
      growth:
        female: {cv_young: 0, cv_old: 0, length_old: null}
        male: {cv_young: 0, cv_old: 0, length_old: null}
  T7:
    group: as_described
    label: All of these together
    recruitment: {sigma: 0.6, bias: lognormal}
    parameters: *beta_on_unit
    biology: *plain_growth
    surveys:
      gig: {index: {likelihood: lognormal_median}}
      synoptic: {index: {likelihood: lognormal_median}}

# Ours, not the paper's: equal weight on the base case and on changes to the data and their likelihoods.
# S2 nearly repeats S1, and the results of S4 and S5 depend on the ceiling of R0.
composites:
  pooled:
    label: Pooled runs
    weights: {base: 1, S1: 1, S3: 1, S6: 1, S7: 1, S8: 1}

# The rebuilding evaluation, which is this project's and not the paper's. See docs/mse.md.
mse:
  replicates: 100
  seed: 2017
  objectives: {minimum_catch: 1000}
  operating_models:
    base: {label: Base case, weight: 2}
    S1: {label: Shrimp survey, run: S1}
    S6: {label: Foreign catch halved, run: S6}
    S7: {label: Foreign catch doubled, run: S7}
    low_recruitment: {label: Low recruitment, weight: 0, recruitment: 0.5}
    depleted: {label: Depleted, weight: 0, start: {status: 0.3, years: [1985, 2016]}}
  procedures:
    no_fishing: {label: No fishing, method: no_fishing}
    recent_catch: {label: Recent catch, method: constant_catch}
    tuned_catch:
      label: Tuned catch
      method: constant_catch
      tune: {setting: catch, between: [0, 6400]}
    perfect: {label: Perfect information, method: perfect_information}
    index: &index {label: Index trend, method: index_trend, interval: 2, floor: 100}
    index_smoothed: {<<: *index, label: "Index, smoothed", smoother: 0.5, cap: 4000}
    production: {label: Production, method: surplus_production}
    catch_at_age: &catch_at_age {label: Catch-at-age, method: catch_at_age, replicates: 50}
    cautious:
      <<: *catch_at_age
      label: "Catch-at-age, cautious"
      msy_multiple: 0.5
      largest_change: 0.25
