"""The paper's day and year, the gain over glpsol, and memory against the length of a run."""

from measure import PAPER, cosim, from_new_year, header, row

header("Measurement", "Result")
row("`cosim --help`", f"{cosim('--help', repeats=5).seconds:.2f} s")
row("The paper's day", f"{cosim(PAPER, repeats=5).seconds:.2f} s")
tenth, year = (cosim(PAPER, *from_new_year(hours)) for hours in (876, 8760))
row("2015, `lyapunov`", f"{year.seconds:.1f} s")
row("Peak memory over 876 and 8,760 hours", f"{tenth.megabytes:.0f} and {year.megabytes:.0f} MB")
# The difference of two lengths leaves out glpsol's start-up, which would flatter us.
short, long = (
    cosim(PAPER, *from_new_year(h), "--set", "controller.solver=glpsol") for h in (24, 192)
)
glpsol_s = (long.seconds - short.seconds) / 168
row(
    "An hour through `glpsol`",
    f"{glpsol_s * 1e3:.0f} ms: {glpsol_s / (year.seconds / 8760):.0f} times as long",
)
