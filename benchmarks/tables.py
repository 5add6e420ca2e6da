"""The command line of a benchmark that prints Markdown tables."""

import argparse
from collections.abc import Callable, Iterator

Row = list[str]


def print_tables(description: str, *makers: Callable[[], Iterator[Row]]) -> None:
    """Print the tables that the command line names, or all. A maker's first row is the heading."""
    tables = {maker.__name__: maker for maker in makers}
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    names = parser.parse_args().tables or list(tables)
    if unknown := set(names) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    for name in names:
        print(f"\n{name}\n")
        for number, row in enumerate(tables[name]()):
            print(f"| {' | '.join(row)} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
