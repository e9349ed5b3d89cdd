"""The demo's running view on a terminal."""

from datetime import datetime

from rich.console import Console, Group
from rich.layout import Layout
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from relocd.demo.citymap import GROUND, CityMap
from relocd.demo.setting import LEAD_IN_S
from relocd.demo.story import Story, StoryLine
from relocd.fleet.state import Unit
from relocd.policies.wording import minutes
from relocd.service.daemon import Daemon
from relocd.simulation.report.words import printable
from relocd.simulation.service import SimulatedService

_KINDS = {
    "move": "bold cyan",
    "call": "yellow",
    "late": "red",
    "in time": "green",
    "reject": "red",
    "refused": "red",
    "noticed": "bold magenta",
    "break": "dim",
}
_HEAD_ROWS, _LEAST_UNIT_COLUMNS, _TAG_COLUMNS = 4, 36, 14


class View:
    def __init__(
        self,
        console: Console,
        daemon: Daemon,
        service: SimulatedService,
        story: Story,
        speed: float,
    ) -> None:
        self._console, self._daemon, self._service = console, daemon, service
        self._story, self._speed = story, speed
        self._map: CityMap | None = None

    def frame(self) -> Layout:
        width, height = self._console.size
        rows = max((height - _HEAD_ROWS) * 3 // 5, 3)
        columns = max(min(2 * rows + 8, width - _LEAST_UNIT_COLUMNS), 6)
        if self._map is None or self._map.size != (columns, rows - 1):
            self._map = CityMap(self._daemon.region, columns, rows - 1)
        key = Text.assemble(
            *(
                part
                for n, text in enumerate(("0", "1", "2+"))
                for part in (("■", GROUND[n]), f" {text} ")
            ),
            "units in reach",
            no_wrap=True,
        )
        middle, whole = Layout(size=rows), Layout()
        middle.split_row(
            Layout(Group(self._map.draw(self._daemon.engine), key), size=columns + 2),
            Layout(self._units(rows, width - columns - 2)),
        )
        news = self._news(height - _HEAD_ROWS - rows - 1, width)
        whole.split_column(Layout(self._head(), size=_HEAD_ROWS), middle, Layout(news))
        return whole

    def _head(self) -> Group:
        daemon, service, story = self._daemon, self._service, self._story
        region, late = daemon.region, sum(each.late for each in story.reached)
        now = datetime.fromtimestamp(service.now, region.zone)
        is_lead_in = service.due < service.start + LEAD_IN_S
        left_s = max(service.end - service.now, 0) / self._speed
        title = f"{printable(region.name)}, simulated · {now:%a %H:%M} · {self._speed:g}× real time"
        where = daemon.addresses.http
        lines = [
            Text.assemble(("relocd demo  ", "bold"), f"{title} · {daemon.settings.policy}"),
            Text.assemble(
                *(("Console ", (where, "bold underline"), " · ") if where else ()),
                "catching up" if is_lead_in else f"{left_s:.0f} s to go",
                " · Ctrl-C ends it",
            ),
            Text.assemble(
                (f"{story.coverage.once:.0%}", "bold"),
                f" of demand within {minutes(region.standards.r1_s)} · {len(story.reached)} calls "
                f"reached, {late} late · {service.dispatch.waiting} waiting · {story.moves} moves",
            ),
        ]
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
        return Group(*lines, Rule(style="dim"))

    def _units(self, rows: int, width: int) -> Table:
        """In as many columns as fit; the free units first if there is no room for all."""
        known = self._daemon.engine.state.fleet.units
        units = [known[unit] for unit in self._service.crews if unit in known]
        units = [unit for unit in units if unit.status != "off_duty"]
        columns = max(min(-(-len(units) // rows), width // 20), 1)
        if len(units) > rows * columns:
            units.sort(key=lambda unit: unit.status != "available")
        cells = [self._unit(unit, brief=width // columns < 34) for unit in units[: rows * columns]]
        if len(units) > len(cells):
            cells[-1] = Text(f"and {len(units) - len(cells) + 1} more", "dim")
        table = Table.grid(padding=(0, 1), expand=True)
        for _ in range(columns):
            table.add_column(no_wrap=True, overflow="ellipsis", ratio=1)
        for row in range(min(rows, len(cells))):
            table.add_row(*cells[row::rows])
        return table

    def _unit(self, unit: Unit, brief: bool) -> Text:
        sites, name = self._daemon.region.sites, (f"{printable(unit.id):<4} ", "bold")
        if unit.status != "available":
            doing = f"{unit.status.replace('_', ' ')} {'' if brief else unit.call or ''}"
            return Text.assemble(name, (printable(doing), "yellow"))
        if unit.is_bystander:
            return Text.assemble(name, ("off its post" if unit.astray else "silent", "magenta"))
        if unit.post is None:
            return Text.assemble(name, "needs a post")
        post = printable(unit.post if brief else sites.label(sites.index[unit.post]))
        if unit.arrival_time > self._service.now:
            return Text.assemble(name, (f"to {post}", "cyan"))
        return Text.assemble(name, f"at {post}")

    def _news(self, rows: int, width: int) -> Group:
        """The newest lines that fit, the newest last."""
        wrapped = [
            row for line in list(self._story.lines)[-rows:] for row in self._wrap(line, width)
        ]
        return Group(Rule(style="dim"), *wrapped[-rows:])

    def _wrap(self, line: StoryLine, width: int) -> list[Text]:
        tag = Text.assemble(
            (f"{line.time} ", "dim"), (f"{line.kind:<8}", _KINDS.get(line.kind, ""))
        )
        style = "cyan" if line.kind == "move" else ""
        rows = Text(line.text, style).wrap(self._console, max(width - _TAG_COLUMNS, 10))
        return [(Text(" " * _TAG_COLUMNS) if n else tag) + row for n, row in enumerate(rows)]
