"""Advice on an exception that the objective raises."""

_NOTE = (
    "ywlcg: the objective raised this at a trial point, which may be far from the last iterate. "
    "If that point is outside its domain, catch the error and return inf as f (with any gradient), "
    "and the search will back away."
)


def advise_on_trial_error(error: BaseException) -> None:
    """Add advice to an error that a point outside the objective's domain may have caused."""
    # LinAlgError is matched by name, as PyTorch has one of its own.
    is_numerical = isinstance(error, ArithmeticError) or any(
        kind.__name__.endswith("LinAlgError") for kind in type(error).__mro__
    )
    notes = getattr(error, "__notes__", [])
    if is_numerical and _NOTE not in notes:
        vars(error)["__notes__"] = [*notes, _NOTE]  # add_note fails on a frozen exception class
