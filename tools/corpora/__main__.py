"""Build the benchmark's corpora."""

import argparse
import sys

from tools.corpora import SOURCES, MissingSourceError, cached_file, payloads, stream


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.corpora", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SOURCES)}")
    for name in parser.parse_args().names or SOURCES:
        try:
            lengths = [len(string) for string in stream(name)]
            payloads(name, 0)
        except (MissingSourceError, ValueError) as error:
            sys.exit(f"{name}: {error}")
        mean = sum(lengths) / len(lengths)
        print(f"{name}: {len(lengths):,} strings of mean length {mean:,.0f} in {cached_file(name)}")


if __name__ == "__main__":
    main()
