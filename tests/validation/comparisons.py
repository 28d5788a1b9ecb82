"""Our figure beside a published one and an independent trial's. Tests and the validation page share these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Expected:
    value: float
    relative: float = 0.0
    absolute: float = 0.0
    checked: bool = True

    def admits(self, ours):
        return not self.checked or abs(ours - self.value) <= max(self.absolute, self.relative * abs(self.value))


def shown(value):
    """A figure that is not reproduced, or that is set beside ours for information."""
    return Expected(value, checked=False)


@dataclass(frozen=True)
class Comparison:
    quantity: str
    ours: float
    published: Expected | None = None
    trial: Expected | None = None

    @property
    def agrees(self):
        return all(each.admits(self.ours) for each in (self.published, self.trial) if each)


def disagreements(comparisons):
    assert comparisons
    return [each for each in comparisons if not each.agrees]


def number(value):
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def markdown(columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def table(comparisons):
    def cell(expected):
        if expected is None:
            return ""
        tolerance = f"{100 * expected.relative:g}%" if expected.relative else f"{expected.absolute:g}"
        return number(expected.value) + (f" ± {tolerance}" if expected.checked and tolerance != "0" else "")

    sources = [name for name in ("published", "trial") if any(getattr(each, name) for each in comparisons)]
    rows = [
        [
            each.quantity,
            number(each.ours) + " **(outside)**" * (not each.agrees),
            *(cell(getattr(each, s)) for s in sources),
        ]
        for each in comparisons
    ]
    return markdown(["quantity", "ours", *sources], rows)


def side_by_side(groups, source):
    """One column for each group, with "ours / expected" in each cell."""
    quantities = dict.fromkeys(each.quantity for group in groups.values() for each in group)

    def cell(group, quantity):
        each = next((each for each in group if each.quantity == quantity), None)
        if each is None:
            return ""
        others = [number(expected.value) for name in source if (expected := getattr(each, name))]
        return " / ".join([number(each.ours), *others]) + " **(outside)**" * (not each.agrees)

    return markdown(["", *groups], [[name, *(cell(group, name) for group in groups.values())] for name in quantities])
