"""Search for the noiseless schedule with the least 95th-percentile error at Labib's budget.

Angles are uniform over the whole range, so the search knows nothing of the range on which its
result is scored. It prints the schedule kept as `TUNED_LADDER` in `planning/schedules.py`.

Here a schedule is a list with the power m of each shot. A shot is a hit with the chance
sin²((2m+1)θ), and the error is that of sin θ. The search starts from Labib's ladder, and keeps each
random change that lowers the error. See "Schedules" in docs/noise.md.
"""

from collections import Counter

import numpy as np

from qfusion.planning.schedules import LABIB_LADDER

STEPS = 1500
TRIALS = 12_000
# Fresh random numbers after this many steps keep the search from fitting its own luck.
STEPS_PER_SEED = 25
# A change must lower the error to this share, and must also lower it with a second seed.
IMPROVEMENT = 0.997
# The result is scored with a seed that the search never used.
FINAL_SEED = 10**6
FINAL_TRIALS = 60_000


def spread_angles(count: int) -> np.ndarray:
    """Return angles θ that lie evenly from 0 to π/2."""
    return np.pi / 2 * (np.arange(count) + 0.5) / count


# The estimate of θ is the likeliest of these.
GRID = spread_angles(1536)


def cost_of(schedule: list[int]) -> int:
    """Return the cost as Labib counts it."""
    return sum(max(m, 1) for m in schedule)


def simulate_error(schedule: list[int], seed: int, trials: int = TRIALS) -> float:
    """Return the 95th-percentile error of maximum likelihood, with one trial for each angle.

    Under one seed each place in the list keeps its random numbers, so that two similar schedules
    differ little by luck.
    """
    theta = spread_angles(trials)
    orders = 2 * np.array(schedule) + 1
    # These two have the shape (trial, shot).
    draws = np.random.default_rng(seed).random((len(schedule), trials), dtype=np.float32).T
    is_hit = draws < np.sin(np.outer(theta, orders).astype(np.float32)) ** 2

    rates = np.sin(np.outer(orders, GRID)) ** 2  # (shot, grid)
    log_likelihood = is_hit.astype(np.float32) @ np.log(rates / (1 - rates)).astype(np.float32)
    log_likelihood += np.log(1 - rates).sum(axis=0).astype(np.float32)
    errors = np.abs(np.sin(GRID[log_likelihood.argmax(axis=1)]) - np.sin(theta))
    # A band of quantiles is smoother than one.
    return float(np.quantile(errors, np.linspace(0.94, 0.96, 5)).mean())


def mutate(schedule: list[int], budget: int, rng: np.random.Generator) -> list[int]:
    """Return a copy with the powers of one or two shots changed, which again costs the budget."""
    mutant = schedule.copy()
    for _ in range(rng.integers(1, 3)):
        # Deep shots are picked more often.
        weights = np.sqrt(np.add(mutant, 1))
        shot = rng.choice(len(mutant), p=weights / weights.sum())
        mutant[shot] = max(0, round(mutant[shot] * rng.lognormal(0, 0.25) + rng.normal(0, 0.5)))
    while cost_of(mutant) > budget:
        # Mostly the last shot goes, since all others then keep their random numbers.
        if rng.random() < 0.2:
            mutant.pop(rng.integers(len(mutant) // 2, len(mutant)))
        else:
            mutant.pop()
    while cost_of(mutant) < budget:
        spare = budget - cost_of(mutant)
        mutant.append(int(rng.integers(0, spare + 1)))
    return mutant


def main() -> None:
    rng = np.random.default_rng(0)
    best = np.repeat(LABIB_LADDER.powers, LABIB_LADDER.shots).tolist()
    budget = cost_of(best)
    for step in range(STEPS):
        mutant = mutate(best, budget, rng)
        if step % STEPS_PER_SEED == 0:
            # This step only changes the seed, and shuffles which shots come last.
            seed = step
            best = [best[i] for i in rng.permutation(len(best))]
            best_error = simulate_error(best, seed)
            continue
        error = simulate_error(mutant, seed)
        is_better = error < best_error * IMPROVEMENT
        if is_better and simulate_error(mutant, seed + 1) < simulate_error(best, seed + 1):
            best = mutant
            best_error = error
    score = budget * simulate_error(best, FINAL_SEED, FINAL_TRIALS)
    print(score, sorted(Counter(best).items()))


if __name__ == "__main__":
    main()
