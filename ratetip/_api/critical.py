"""`critical_rate`: where tipping without noise begins."""

from collections.abc import Sequence

from ratetip._checks import finite, suggestion
from ratetip._model.model import Model, system_of
from ratetip._solvers.critical import critical_value


def critical_rate(model: Model, parameter: str, bracket: Sequence[float] | None = None) -> float:
    """The value of `parameter` at which the noise-free orbit changes from tracking its well to tipping.

    Args:
        model: the system.
        parameter: the name of any of its parameters.
        bracket: two values with the change between them. Without it, the change nearest the model's own value
            is found, among values of the same sign within a factor of a million.

    Raises:
        ValueError: if there is no such value; the message says which were tried.
    """
    system = system_of(model)
    if parameter not in system.parameters:
        raise ValueError(f"unknown parameter {parameter!r}; {suggestion(str(parameter), system.parameters)}")
    if bracket is None:
        return critical_value(system, parameter, None)
    if isinstance(bracket, str) or not hasattr(bracket, "__len__") or len(bracket) != 2:
        raise ValueError(f"bracket must be two values of {parameter}, not {bracket!r}")
    return critical_value(system, parameter, (finite("bracket", bracket[0]), finite("bracket", bracket[1])))
