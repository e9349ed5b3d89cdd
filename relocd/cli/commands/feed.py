"""`relocd feed try`"""

import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from relocd.cli.daemon_options import Region
from relocd.cli.options import AsJson, ConfigFile
from relocd.errors import InputError


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Try a feed's mapping, or have one drafted.")
    group.command("try")(try_)
    app.add_typer(group, name="feed", rich_help_panel="Connect a CAD")


def try_(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE]...", help="XML, JSON or CSV. Left out: the feed's own source."),
    ] = None,
    config: ConfigFile = None,
    region: Region = None,
    feed: Annotated[
        str | None, Option(metavar="NAME", help="One of the config's feeds; with none, a preset.")
    ] = None,
    draft: Annotated[
        Path | None, Option(metavar="FILE", help="Draft a mapping, and save it as this preset.")
    ] = None,
    topic: Annotated[str | None, Option(help="The topic that the files are taken to have.")] = None,
    seconds: Annotated[float, Option(min=0, help="How long to listen to an MQTT feed.")] = 10,
    show: Annotated[int, Option(min=0, metavar="N", help="Messages to show.")] = 20,
    as_json: AsJson = False,
) -> None:
    """Show each message beside the events that it gives, and list what is not mapped.

    It sends nothing and saves no place in the source. A feed with no mapping gets a draft.
    """
    import msgspec

    from relocd.bridge.trial.trial import run_trial
    from relocd.service.settings import read_settings

    if draft and (draft.suffix.lower() != ".toml" or draft.exists()):
        raise InputError(f"--draft {draft}: name a .toml file that is not there yet")
    is_set_up = config or region or os.environ.keys() & {"RELOCD_CONFIG", "RELOCD_REGION"}
    settings = read_settings(config, {"region": region}) if is_set_up else None
    findings = run_trial(settings, feed, files or [], topic, seconds, draft is not None)
    if draft:
        try:
            draft.write_text(findings.draft or "", "utf-8")
        except OSError as error:
            raise InputError(f"{draft}: {error.strerror}") from None
    if as_json:
        print(msgspec.json.encode(findings).decode())
        return
    print(findings.text(show))
    if draft:
        print(f'\nThe draft is in {draft}. Check it; the feed takes it as `preset = "{draft}"`.')
    elif findings.draft:
        print(f"\nThat was with this draft, which --draft FILE saves:\n\n{findings.draft}", end="")
