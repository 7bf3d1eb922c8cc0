- &mode
  check: model.mode
  quantities: [R0, B0, B_current, MSY, B_MSY, u_MSY, "q[qcs]", "q[cpue]"]
  tolerance: {R0: 0.01, B0: 0.01, B_current: 0.015, MSY: 0.01, B_MSY: 0.01, u_MSY: 0.01, "q[qcs]": 0.01, "q[cpue]": 0.01}
  kind: calibrated
  source: Table F.1
  note: Refitted, with the settings that stock.yml marks as calibrated, which were inferred from the paper's results.
- {<<: *mode, quantities: [h], tolerance: 0.005, relative: false}
