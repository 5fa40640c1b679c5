"""Prints figures as they come, and the ratios against their targets at the end."""

from exdate.cli.printing.formats import print_table


class Report:
    def __init__(self) -> None:
        self._rows: list[list[str]] = []
        self.failed = False

    def note(self, text: str) -> None:
        print(f"  {text}", flush=True)

    def at_least(self, name: str, figure: float, target: float, unit: str = "x") -> None:
        self._add(name, figure, f">= {target:g}{unit}", unit, figure >= target)

    def at_most(self, name: str, figure: float, target: float, unit: str = "x") -> None:
        self._add(name, figure, f"<= {target:g}{unit}", unit, figure <= target)

    def failure(self, name: str, cause: Exception) -> None:
        self.failed = True
        self.note(f"{name} FAILED: {cause}")
        self._rows.append([name, "", "", "FAILED"])

    def summarise(self) -> None:
        if self._rows:
            print()
            print_table(["measure", "result", "target", ""], self._rows)

    def _add(self, name: str, figure: float, target: str, unit: str, met: bool) -> None:
        self._rows.append([name, f"{figure:.3g}{unit}", target, "met" if met else "MISSED"])
