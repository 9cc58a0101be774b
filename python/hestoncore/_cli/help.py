"""Help that sorts a command's options under headings."""

from __future__ import annotations

import click

_SECTIONS = {
    "Reading the file": "column columns start end date_order decimal encoding sheet ticker returns",
    "Reading the positions": "name_column quantity_column amount_column positions_table "
    "positions_date_order positions_decimal positions_encoding",
    "Questions, which leave no trace in the state": "what_if replay stress scenario",
    "The sampler, which needs no tuning": "draws chains particles warm_start",
    "With --method continuous": "factors nu",
    "With --method fourier": "likelihood cutoff",
    "With --method mean_path": "filter_share backend",
}
_HEADINGS = {name: heading for heading, names in _SECTIONS.items() for name in names.split()}


class Sectioned(click.Command):
    """A command with many options, of which most uses need few."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the general options first."""
        sections: dict[str, list[tuple[str, str]]] = {x: [] for x in ("Options", *_SECTIONS)}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections[_HEADINGS.get(str(option.name), "Options")].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
