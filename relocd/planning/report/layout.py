"""A report, as plain text for the terminal and as one HTML page that fetches nothing."""

import shlex
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

from relocd.region.region import Region
from relocd.simulation.report.words import printable
from relocd.simulation.results.intervals import Estimate

#: The first row is the header.
TextRows = Sequence[Sequence[str]]


class Output(NamedTuple):
    json: dict[str, Any]
    text: str


@dataclass(frozen=True)
class ReportSection:
    heading: str
    rows: TextRows = ()
    notes: Sequence[str] = ()
    #: An `<svg>` element. It is on the page only.
    picture: str = ""
    #: So many columns hold text, and not figures.
    text_columns: int = 1
    is_page_only: bool = False
    #: The spaces between columns in the terminal. With one, the page has them closer too.
    gap: int = 2


@dataclass(frozen=True)
class PlanReport:
    title: str
    lead: Sequence[str]
    sections: Sequence[ReportSection]

    def text(self) -> str:
        blocks = ["\n".join([printable(self.title), *map(_wrapped, filter(None, self.lead))])]
        for each in self.sections:
            if (each.rows or each.notes) and not each.is_page_only:
                table = [_table(each)] if each.rows else []
                blocks.append("\n".join([*table, *map(_wrapped, each.notes)]))
        return "\n\n".join(blocks)

    def page(self) -> str:
        import jinja2

        packages = (
            "relocd.planning.report",
            "relocd.simulation.report",
        )  # the second has the style
        pages = jinja2.Environment(
            loader=jinja2.ChoiceLoader([jinja2.PackageLoader(each, ".") for each in packages]),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        pages.filters["printable"] = printable
        return pages.get_template("plan.html").render(report=self, version=version("relocd"))


def today(region: Region) -> str:
    """What to call the region's roster."""
    return "proposed" if region.roster_is_proposed else "today"


def todays(region: Region) -> str:
    return "the proposed" if region.roster_is_proposed else "today's"


def share_text(estimate: Estimate) -> str:
    """`74.6% ± 1.2`"""
    if estimate.high is None or estimate.low is None:
        return f"{estimate.value:.1%}"
    return f"{estimate.value:.1%} ± {50 * (estimate.high - estimate.low):.1f}"


def span_text(estimate: Estimate) -> str:
    """`21% (17% to 25%)`"""
    if estimate.high is None or estimate.low is None:
        return f"{estimate.value:.0%}"
    return f"{estimate.value:.0%} ({estimate.low:.0%} to {estimate.high:.0%})"


def try_it(out: Path, policy: str) -> str:
    folder = shlex.quote(str(out))
    return f"Try it:\n  relocd simulate --region {folder} --policy home --policy {policy}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(text: str, most: int = 48) -> str:
    """Hours of the week, without their last spans if there are many."""
    return text if len(text) <= most else f"{text[:most].rpartition(';')[0]}; …"


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 100, break_on_hyphens=False, break_long_words=False)


def _table(section: ReportSection) -> str:
    rows, gap = [[printable(cell) for cell in row] for row in section.rows], " " * section.gap
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def aligned(column: int, cell: str) -> str:
        return (cell.ljust if column < section.text_columns else cell.rjust)(widths[column])

    return "\n".join(gap.join(starmap(aligned, enumerate(row))).rstrip() for row in rows)
