"""The `netspread` command."""

import argparse
import ast
import logging
import os
import re
import sys
from pathlib import Path
from typing import Any

from . import notebooks


def _value(text: str) -> Any:
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text
    return _plain(value, exponents="e" in text.lower())


def _plain(value: Any, *, exponents: bool) -> Any:
    """Lists for tuples, which papermill cannot pass, and an int for 1e5."""
    if isinstance(value, tuple | list):
        return [_plain(item, exponents=exponents) for item in value]
    return int(value) if exponents and isinstance(value, float) and value.is_integer() else value


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form name=value, such as seed=2")
    return name, _value(value)


def _parser() -> argparse.ArgumentParser:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument(
        "-p", "--parameter", type=_assignment, action="extend", nargs="+", default=[], metavar="NAME=VALUE",
        help="override a notebook parameter; the value is a Python literal or plain text",
    )  # fmt: skip
    common.add_argument("--cold", action="store_true", help="recompute everything instead of resuming")
    common.add_argument("--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler")
    parser = argparse.ArgumentParser("netspread", description="Reproduce four papers on epidemics in networks.")
    commands = parser.add_subparsers(dest="command", required=True)

    figures = commands.add_parser("figures", parents=[common], help="regenerate the papers' figures")
    figures.add_argument("--scale", choices=("quick", "paper"), default="paper", help="default: paper")
    figures.add_argument("--out", type=Path, default=Path("netspread-output"), help="default: netspread-output")
    figures.add_argument("--notebook", action="extend", nargs="+", choices=notebooks.papers(), help="default: all")
    figures.add_argument(
        "--each", type=_assignment, metavar="NAME=A,B,C", help="run once for each value, into OUT/NAME=VALUE"
    )

    report = commands.add_parser("report", parents=[common], help="ask the papers' questions of your own file")
    report.add_argument("file", type=Path, help="a network, a list of contacts or a list of visits")
    report.add_argument("--out", type=Path, help="the HTML page; default: <name of the file>-report.html")
    return parser


def _figures(options: argparse.Namespace) -> None:
    names, parameters = (
        options.notebook or notebooks.papers(),
        {"scale": options.scale, **dict(options.parameter)},
    )
    batch = {options.out: parameters}
    if options.each:
        key, values = options.each
        values = values.split(",") if isinstance(values, str) else values if isinstance(values, list) else [values]
        folders = [options.out / re.sub(r"[^\w.,=+-]", "_", f"{key}={value}") for value in values]
        batch = {out: {**parameters, key: value} for out, value in zip(folders, values, strict=True)}
        if not values or len(batch) < len(values):
            raise notebooks.NotebookError("--each needs distinct values, such as seed=1,2,3.")
    for out, parameters in batch.items():
        notebooks.check_parameters(names, list(parameters))
        for name in names:
            notebooks.make_figures(name, parameters, out)
        print(f"Wrote {out / 'figures'}, {out / 'data'} and {out / 'executed'}")


def _report(options: argparse.Namespace) -> None:
    if not options.file.is_file():
        raise notebooks.NotebookError(f"There is no file {options.file}. Check the path.")
    page = options.out or Path(f"{options.file.name.split('.')[0]}-report.html")
    if page.is_dir() or not page.suffix:
        page /= "report.html"
    if page.resolve() == options.file.resolve():
        raise notebooks.NotebookError(f"The report would overwrite {options.file}. Give --out another name.")
    parameters = {**dict(options.parameter), "file": str(options.file)}
    notebooks.check_parameters([notebooks.REPORT], list(parameters))
    notebooks.make_report(parameters, page)
    print(f"Wrote {page}")


def main(arguments: list[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    # The notebooks' kernels inherit these.
    os.environ.setdefault("NETSPREAD_PROGRESS", "terminal")
    if options.cold:
        os.environ["NETSPREAD_COLD"] = "1"
    if options.scheduler:
        os.environ["NETSPREAD_SCHEDULER"] = options.scheduler
    try:
        (_figures if options.command == "figures" else _report)(options)
    except (notebooks.NotebookError, OSError) as error:
        sys.exit(f"netspread: {error}")
    except KeyboardInterrupt:
        logging.getLogger("asyncio").disabled = True  # It would report the kernel that was just stopped.
        print("\nnetspread: interrupted. The same command carries on from here.", file=sys.stderr)
        sys.exit(130)
