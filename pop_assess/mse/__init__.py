"""Closed-loop simulation: operating models, management procedures and their performance."""

#: The sources that an operating model depends on, for the cache.
CONDITIONING_CODE = (
    *(f"mse/{name}.py" for name in ("population", "operating_model", "conditioning")),
    *("inputs/operating_model.py", "analyses/ageing_error.py"),
)
_LOOP_CODE = (
    *(
        f"mse/{name}.py"
        for name in ("population", "operating_model", "monitoring", "rules", "loop")
    ),
    *("inputs/mse_schema.py", "inputs/stock.py", "models/composition_sampling.py"),
)
_ESTIMATOR_CODE = {
    "surplus_production": ("mse/production.py", "models/surplus_production.py"),
    "catch_at_age": (
        *("mse/catch_at_age.py", "mse/conditioning.py", "inputs/catch_at_age.py"),
        "models/catch_at_age",
        *("models/observations.py", "inference/density.py", "inference/mode.py"),
    ),
}


def code_of(method: str) -> tuple[str, ...]:
    """The sources that the outcome of a procedure depends on."""
    return (*_LOOP_CODE, *_ESTIMATOR_CODE.get(method, ()))
