"""Prints the table of a curve's methods for docs/methods.md, from the one that chooses them."""

from bbcm.monotonicity._methods import METHODS


def markdown() -> str:
    lines = ["| `method` | Needs | Also takes | P-value from |", "|---|---|---|---|"]
    for method in METHODS:
        name = f'`"{method.name}"`'
        needs, takes = (", ".join(words.split()) for words in (method.needs, method.takes))
        # The first line of a method's docstring names it.
        how = (method.how.__doc__ or "").partition(".")[0].partition(":")[0]
        lines.append(f"| {name} | {needs} | {takes} | {how} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(markdown())
