"""`relocd asyncapi`"""

import typer


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(asyncapi)


def asyncapi() -> None:
    """Print the MQTT interface as an AsyncAPI 3 document with JSON Schemas."""
    from relocd.replay.asyncapi import document_text

    print(document_text(), end="")
