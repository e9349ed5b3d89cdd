"""What an import tells its user."""

from dataclasses import dataclass, field


@dataclass
class Report:
    """`lines` are for people and `facts` for programs. A warning is for the user to look into."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, object] = field(default_factory=dict)

    def say(self, line: str, **facts: object) -> None:
        self.lines.append(line)
        self.facts |= facts

    def __str__(self) -> str:
        lines = [*self.lines, *(f"warning: {warning}" for warning in self.warnings)]
        return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
