# The base run lacks CPUE, so it is set beside the paper's Model 5.
- check: model.mode
  quantities: [M]
  tolerance: 0.006
  relative: false
  kind: calibrated
  source: Table 13, Model 5
  note: Refitted, but within the tolerance only with the calibrated SD of changes in selectivity.
- &refitted
  check: model.mode
  quantities: [h]
  tolerance: 0.06
  relative: false
  kind: calibrated
  source: Table 13, Model 5
  note: Refitted without the paper's length samples, with the settings that stock.yml marks as calibrated.
- <<: *refitted
  quantities: [MSY, B_MSY, B_last_year, "q[triennial]"]
  tolerance: {MSY: 0.10, B_MSY: 0.20, B_last_year: 0.20, "q[triennial]": 0.20}
  relative: true
  known_misses:
    - rows: [B_last_year, "q[triennial]"]
      cause: >-
        The paper's length samples and two of its years of survey ages are not printed, nor is the
        scale of its survey selectivity, which sets the stock's size through the prior on catchability.
- <<: *refitted
  run: model1
  quantities: [M, h]
  tolerance: {M: 0.006, h: 0.06}
  source: Table 13, Model 1
- <<: *refitted
  run: model1
  quantities: [MSY, B_MSY]
  tolerance: 0.10
  relative: true
  source: Table 13, Model 1
