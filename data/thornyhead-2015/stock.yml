# Shortspine Thornyhead off British Columbia, as assessed by Starr and Haigh (2017), CSAS Research
# Document 2017/015. Table numbers are that paper's. docs/models.md explains every key.
# "Calibrated" marks a setting that the paper omits, and that was inferred from its results.
format: 1
name: Shortspine Thornyhead
scientific_name: Sebastolobus alascanus
area: British Columbia
label: Example run
description: The paper's run S00.
group: pooled

model: delay_difference
conventions: as_published
years: {first: 1980, last: 2015}

catch:
  table: catch.csv  # Table A.8
  sigma: 0.05  # calibrated

biology:
  recruitment_age: 16
  growth: {l_infinity: 47.257, k: 0.0385, t0: -8.456, weight_a: 7.035e-6, weight_b: 3.1658, last_age: 49}

parameters:
  log_R0: {initial: 7.5, bounds: [1, 12]}  # the paper's bounds are not printed
  # Mean 0.7 and SD 0.15 on the scale of (h - 0.2) / 0.8; that scale is calibrated.
  h: {initial: 0.8, bounds: [0.2, 1], prior: {type: beta, shapes: [5.83, 2.5]}}
  M: 0.08

observation_sigma: 0.2
recruitment:
  sigma: 0.6
  unscored_years: 2  # calibrated
F: {median: 0.2, sd: 4, max: 20}  # iSCAM bounds log F at 3

# Tables B.4 to B.16 and C.2. The bootstrap CVs and the timing are calibrated.
indices:
  triennial: &survey
    label: US triennial
    table: indices.csv
    likelihood: lognormal_median
    catch_timing: 0
  wcvi: {<<: *survey, label: WCVI synoptic}
  qcs: {<<: *survey, label: QCS synoptic}
  hs: {<<: *survey, label: HS synoptic}
  wchg: {<<: *survey, label: WCHG synoptic}
  cpue: {<<: *survey, label: Trawl CPUE, table: cpue_indices.csv, series: combined, cv: 0.3}

silence:
  unused-rows in cpue_indices.csv: The other series are the steps towards the combined CPUE index.

mean_weight:
  table: mean_weight.csv  # Table D.10
  sigma: 0.15

search: {starts: 2}
sampling: {seed: 2015, max_draws: 16000, max_evaluations: 6000000}
reference_points: {max_rate: 0.4, rate_step: 0.01}
projections:
  years: 3
  catches: "0:1000:100"
  criteria: [B>0.4BMSY, B>0.8BMSY, B>BMSY, B>0.2B0, B>0.4B0, B>Bcurrent, u>uMSY]

composites:
  average:
    label: Model average
    weights: {base: 1, S01: 1, S02: 1, R04: 1, R05: 1, R06: 1, R07: 1, R08: 1, R09: 1, R10: 1, R11: 1, R12: 1}

# Tables F.2, F.3 and F.8.
runs:
  S01: {label: "M 0.03", group: pooled, parameters: {M: 0.03}, search: {starts: 12}}
  S02: {label: "M 0.06", group: pooled, parameters: {M: 0.06}}
  S03: {label: "M 0.10", group: sensitivity, parameters: {M: 0.1}}
  S04: {label: "M 0.12", group: sensitivity, parameters: {M: 0.12}}
  S05: {label: "k 12", group: sensitivity, biology: {recruitment_age: 12}}
  S06: {label: "k 14", group: sensitivity, biology: {recruitment_age: 14}}
  S07: {label: "k 18", group: sensitivity, biology: {recruitment_age: 18}}
  S08: {label: "k 20", group: sensitivity, biology: {recruitment_age: 20}}
  S09: {label: "σO 0.3, σR 0.8", group: sensitivity, observation_sigma: 0.3, recruitment: {sigma: 0.8}}
  S10: {label: "σO 0.1, σR 0.4", group: sensitivity, observation_sigma: 0.1, recruitment: {sigma: 0.4}}
  S11: {label: "σW 0.05", group: sensitivity, mean_weight: {sigma: 0.05}}
  S12: {label: "Fished start in 1990", group: sensitivity, start: {year: 1990, fished: true}}
  S13: {label: "Fished start in 1996", group: sensitivity, start: {year: 1996, fished: true}}
  S14: {label: "No CPUE", group: sensitivity, indices: {cpue: null}}
  # The published MSY of these two is matched by the plain equilibrium, unlike that of the rest.
  S15:
    label: "CPUE alone"
    group: sensitivity
    indices: {triennial: null, wcvi: null, qcs: null, hs: null, wchg: null}
    msy: &equilibrium {method: equilibrium}
    conventions: &plain_msy {index_weights: as_published, recruitment: as_published, msy: as_described}
    reference_points: &fine {rate_step: 0.001}
  S16:
    label: "No triennial survey"
    group: sensitivity
    indices: {triennial: null}
    msy: *equilibrium
    conventions: *plain_msy
    reference_points: *fine
  S17: {label: "M 0.10, k 12", group: sensitivity, parameters: {M: 0.1}, biology: {recruitment_age: 12}}
  S18: {label: "M 0.10, k 14", group: sensitivity, parameters: {M: 0.1}, biology: {recruitment_age: 14}}
  S19: {label: "M 0.10, k 18", group: sensitivity, parameters: {M: 0.1}, biology: {recruitment_age: 18}}
  S20: {label: "M 0.10, k 20", group: sensitivity, parameters: {M: 0.1}, biology: {recruitment_age: 20}}
  S21:
    label: "M 0.10, σO 0.3, σR 0.8"
    group: sensitivity
    parameters: {M: 0.1}
    observation_sigma: 0.3
    recruitment: {sigma: 0.8}
  S22:
    label: "M 0.10, σO 0.1, σR 0.4"
    group: sensitivity
    parameters: {M: 0.1}
    observation_sigma: 0.1
    recruitment: {sigma: 0.4}
  S23: {label: "M 0.10, σW 0.05", group: sensitivity, parameters: {M: 0.1}, mean_weight: {sigma: 0.05}}
  S24:
    label: "M 0.10, fished start in 1991"
    group: sensitivity
    parameters: {M: 0.1}
    start: {year: 1991, fished: true}
  R04:
    label: "US growth, M 0.03, k 21"
    group: pooled
    parameters: {M: 0.03}
    biology:
      recruitment_age: 21
      # Section D.1.3: 7 cm at age 2 and 71.25 cm at age 100.
      growth: &us_growth {l_infinity: 84.535, k: 0.018, t0: -2.802, weight_a: 4.7707e-6, weight_b: 3.263, last_age: 114}
    search: {starts: 12}
    # With large recruits or low M, a few huge cohorts can trade places, and chains mix slowly.
    sampling: {draws: 4000, warmup: 500, target_accept: 0.96}
  R05:
    label: "US growth, M 0.03, k 16"
    group: pooled
    parameters: {M: 0.03}
    biology: {growth: *us_growth}
    search: {starts: 12}
    sampling: {draws: 4000}
  R06:
    label: "US growth, M 0.03, k 13"
    group: pooled
    parameters: {M: 0.03}
    biology: {recruitment_age: 13, growth: *us_growth}
    search: {starts: 12}
    sampling: {draws: 4000}
  R07:
    label: "US growth, M 0.06, k 21"
    group: pooled
    parameters: {M: 0.06}
    biology: {recruitment_age: 21, growth: *us_growth}
    sampling: {draws: 4000}
  R08: {label: "US growth, M 0.06, k 16", group: pooled, parameters: {M: 0.06}, biology: {growth: *us_growth}}
  R09:
    label: "US growth, M 0.06, k 13"
    group: pooled
    parameters: {M: 0.06}
    biology: {recruitment_age: 13, growth: *us_growth}
  R10:
    label: "US growth, M 0.08, k 21"
    group: pooled
    biology: {recruitment_age: 21, growth: *us_growth}
    sampling: {draws: 4000}
  R11: {label: "US growth, M 0.08, k 16", group: pooled, biology: {growth: *us_growth}}
  R12: {label: "US growth, M 0.08, k 13", group: pooled, biology: {recruitment_age: 13, growth: *us_growth}}
