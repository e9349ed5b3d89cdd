"""The overview, for a terminal."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from relocd.region.region import Region
from relocd.service.status import Overview, UnitRow


def show(overview: Overview, region: Region) -> None:
    """Prints what `relocd status` shows."""
    console, leader = Console(highlight=False), overview.leader

    def site(site_id: str | None) -> str:
        number = region.sites.index.get(site_id or "")
        return site_id or "" if number is None else region.sites.label(number)

    local_time = overview.time.astimezone(region.zone)
    console.print(_text(f"{overview.region}, {local_time:%Y-%m-%d %H:%M:%S %Z}", "bold"))
    if leader is None:
        console.print(_text("No daemon is leading. This is the last state stored.", "red"))
    else:
        line = (
            f"{'Online' if leader.online else 'Offline'} on {leader.host} (process {leader.pid}), "
            f"{leader.policy}, {overview.mode} mode, {'a' if overview.standby else 'no'} standby"
        )
        console.print(_text(line, "green" if leader.online else "red"))
    for name, coverage in (("now", overview.coverage_now), ("at the posts", overview.coverage)):
        if coverage:
            console.print(
                f"Coverage {name}: {coverage.once:.1%} within r1, {coverage.twice:.1%} twice, "
                f"{coverage.r2:.1%} within r2"
            )
    for feed, ahead_s in overview.clock_offsets_s.items():
        if abs(ahead_s) >= 1:
            side = "ahead" if ahead_s > 0 else "behind"
            console.print(_text(f"The clock of feed {feed} is {_span(round(abs(ahead_s)))} {side}"))
    for alarm in overview.alarms:
        console.print(_text(f"Alarm {alarm.name}: {alarm.text}", "yellow"))

    units = [
        (u.unit, u.status.replace("_", " "), _span(u.status_s), site(u.post), _remark(u))
        for u in overview.units
    ]
    console.print(_table(("Unit", "Status", "For", "Post", ""), units) if units else "No units.")
    orders = [
        (o.id, f"{o.time.astimezone(region.zone):%H:%M}", o.unit, site(o.to), o.state, o.reason)
        for o in overview.orders
    ]
    heads = ("Open order", "At", "Unit", "To", "State", "Reason")
    console.print(_table(heads, orders) if orders else "No open orders.")


def _remark(unit: UnitRow) -> str:
    remarks = (
        unit.arrival_s and f"there in {_span(unit.arrival_s)}",
        unit.call and f"call {unit.call}",
        unit.pinned and "pinned",
    )
    return ", ".join(str(each) for each in remarks if each)


def _span(seconds: int) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min" if minutes else f"{seconds} s"


def _table(heads: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for head in heads:
        table.add_column(head, overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    return table


def _text(text: str, style: str = "") -> Text:
    """Ids are the CAD's text: never markup, and never a terminal's control codes."""
    return Text("".join(char if char.isprintable() else repr(char)[1:-1] for char in text), style)
