"""Write profiles/synthetic-week.csv: 168 invented hourly load multipliers, from Monday 00:00.

The shapes are chosen so that the week is slightly harder than the New England week of the paper:
a deeper low, and steeper rises and falls over one, two and three hours.
"""

from pathlib import Path

# Each hour's place between the day's low (0) and its peak (100).
WORKDAY = (13, 6, 2, 0, 3, 14, 40.3, 59.2, 69, 72, 74, 75,
           75, 76, 76, 78, 83, 93, 100, 97, 78.5, 58.3, 34.8, 21)  # fmt: skip
WEEKEND = (22, 10, 3, 0, 0, 5, 16, 30, 45, 55, 58, 59,
           58, 58, 59, 63, 72, 88, 100, 97, 84, 65, 44, 29)  # fmt: skip
DAYS = (  # shape, low, peak
    (WORKDAY, 0.645, 0.965),
    (WORKDAY, 0.655, 0.99),
    (WORKDAY, 0.65, 1.0),
    (WORKDAY, 0.655, 0.98),
    (WORKDAY, 0.65, 0.94),
    (WEEKEND, 0.635, 0.88),
    (WEEKEND, 0.625, 0.86),
)


def week_csv() -> str:
    week = [low + (peak - low) * place / 100 for shape, low, peak in DAYS for place in shape]
    rows = [f"{period},{multiplier:.4f}" for period, multiplier in enumerate(week, 1)]
    return "\n".join(["period,multiplier", *rows, ""])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "profiles" / "synthetic-week.csv").write_text(week_csv())
