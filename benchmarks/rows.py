"""What a benchmark yields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    figure: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""
    """The readings that the figure comes from."""

    @property
    def target(self) -> str:
        bounds = {"≥": self.at_least, "≤": self.at_most}
        return ", ".join(f"{sign} {bound:g}" for sign, bound in bounds.items() if bound is not None)

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.figure <= self.at_most) and (
            self.at_least is None or self.figure >= self.at_least
        )

    def markdown(self) -> str:
        outcome = "" if not self.target else "met" if self.met else "**missed**"
        figure = f"{self.figure:.0f}" if abs(self.figure) >= 100 else f"{self.figure:.3g}"
        return f"| {self.work} | {figure} {self.unit} | {self.target} | {outcome} | {self.detail} |"
