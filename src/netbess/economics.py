"""The time value of money."""

DAYS_PER_YEAR = 365


def capital_recovery_factor(discount_rate: float, life_years: float) -> float:
    """Return the share of a capital sum that, paid yearly, repays it with interest."""
    if discount_rate == 0:
        return 1 / life_years
    return float(discount_rate / (1 - (1 + discount_rate) ** -life_years))
