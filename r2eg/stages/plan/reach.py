"""The paths that could multiply rows, for an engine to size up before it runs them."""

from collections.abc import Iterator
from dataclasses import dataclass

from r2eg.stages.plan.model import Definition, Path, Plan


@dataclass(frozen=True)
class FanningPath:
    path: Path
    definitions: list[Definition]  # those that use it; none for a relation's path

    @property
    def name(self) -> str:
        return f"The path {self.path.text!r} from {self.path.origin.name}"

    def estimate(self, step_sizes: list[int]) -> int:
        """Each pair at its end is correlated once for each definition."""
        return max(*step_sizes, step_sizes[-1] * len(self.definitions))


def fanning_paths(plan: Plan) -> Iterator[FanningPath]:
    found: dict[tuple[str, str], FanningPath] = {}
    for definition in plan.definitions:
        for path in definition.paths:
            fanning = found.setdefault((path.origin.name, path.text), FanningPath(path, []))
            fanning.definitions.append(definition)
    for fanning in (*found.values(), *(FanningPath(r.path, []) for r in plan.relations)):
        if not fanning.path.to_one:
            yield fanning
