"""Short ways to write specifications and to read results."""

from r2eg.flows.loading import load_specification


def specification(**activities):
    """Each is one implementation, or a list of (likelihood, steps). The first is the root."""

    def implementations(written):
        if isinstance(written, dict):
            return [written]
        return [
            {"guard": f"g{number}", "likelihood": likelihood, "steps": steps.split()}
            for number, (likelihood, steps) in enumerate(written)
        ]

    content = {
        name: {"implementations": implementations(each)} for name, each in activities.items()
    }
    return load_specification({"root": next(iter(activities)), "activities": content})


def names(steps):
    return [step.activity for step in steps]


def values(steps):
    """The choices made, such as `BA` for `airline = BA`."""
    return [step.guard.partition(" = ")[2] for step in steps if step.guard]


def likelihoods(ranked):
    return [result.likelihood for result in ranked.results]
