- check: model.mode
  quantities: [R0, B0, "q[wcvi_shrimp]", "q[triennial]", "q[qcs_synoptic]"]
  tolerance: {R0: 0.03, B0: 0.03, "q[wcvi_shrimp]": 0.1, "q[triennial]": 0.1, "q[qcs_synoptic]": 0.1}
  source: Table J.7
  known_misses:
    - rows: ["q[wcvi_shrimp]", "q[triennial]"]
      cause: >-
        The cause has not been found. The paper does not print the CVs that it fitted, nor say which
        part of the triennial survey it used, so its indices and weights may not be ours.
- {check: model.mode, quantities: [depletion], tolerance: 0.04, relative: false, source: Table J.7}
