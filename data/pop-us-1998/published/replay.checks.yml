# parameters.csv is Table 12, with M from Table 13, and two misprints repaired so that the
# deviations sum to zero: recruitment in 1956 (1.17 for 0.17) and F in 1996 (-0.53 for -0.63).
- check: baranov.replayed_numbers
  fish_per_unit: 1.0e+6
  margin: 0.12
  relative_margin: 0.02
  tolerance: 0.01
  source: Table 14
  note: Nine cells of the printed table are shifted by one age.
- check: baranov.replayed_biomass
  tolerance: 0.02
  source: Executive summary
  note: Growth and the slope of maturity were inferred from this series.
- check: baranov.replayed_quantities
  horizon: 10
  published:
    MSY: [1632, 0.03]
    B_MSY: [12336, 0.05]
    F_over_F_MSY: [0.923, 0.03]
    catch[MSY]: [800, 0.05]
    catch[SPR40]: [700, 0.05]
    end[none]: [11391, 0.02]
    end[MSY]: [7242, 0.02]
  source: Table 13
  kind: calibrated
  note: Replayed, with the calibrated growth and maturity.
