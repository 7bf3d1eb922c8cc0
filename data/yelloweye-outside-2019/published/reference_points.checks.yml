- {check: closed_loop.reference_points, tolerance: 0.05, source: Table 5}
- check: closed_loop.scenarios
  tolerance: 0.05
  source: Table A.2
  known_misses:
    - rows: [M.05_1918_str2018 FMSY, M.05_1918_lbComm FMSY, M.06_1960_lbComm FMSY, M.06_1960_str2018 FMSY]
      cause: >-
        The paper's growth, maturity and selectivity are not printed. With ours, FMSY is low by about
        6% where natural mortality is high.
    - rows: [1960_lbComm_lbRec FMSY, 1960_str2018_lbRec FMSY]
      cause: >-
        Each scenario estimated its own selectivity, which is not printed, and we use the base
        model's. These four, with the least catch and the late start, probably differ most from it.
- {check: closed_loop.generation_time, published: 38, tolerance: 0.05, source: Section 2.5}
- {check: closed_loop.tuned_tacs, year: 2018, tolerance: 0.025, source: Table 8}
