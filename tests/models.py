"""Models other than the prototype, for tests."""

from ratetip import Model


def overshoot(forcing="0.52 * exp(-(0.4*t)^2)", t_span=(-12, 15), **options):
    """A double well, of which the forcing removes the lower for a while."""
    return Model("x - x^3 + lam", forcing, x0=-1, t_span=t_span, **options)


def pulses(*heights, gap=30):
    forcing = " + ".join(f"{height} * exp(-(0.4*(t - {k * gap}))^2)" for k, height in enumerate(heights))
    return overshoot(forcing, (-12, gap * (len(heights) - 1) + 15))


def mirrored():
    """The prototype with x turned into -x, so that it escapes downwards."""
    return Model("1 - (lam - x)^2", "1.5 * (tanh(1.875*t) + 1)", x0=1, t_span=(-10, 10))


def rescaled(time=1000, origin=1850, length=1e-3):
    """The prototype with t = origin + time * (its t) and x = length * (its x). D scales as length^2 / time."""
    return Model(
        "length/time * ((x/length + lam)^2 - 1)",
        "1.5 * (tanh(1.875 * (t - origin)/time) + 1)",
        {"time": time, "origin": origin, "length": length},
        x0=-length,
        t_span=(origin - 10 * time, origin + 10 * time),
    )
