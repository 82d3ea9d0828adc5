"""The main keys of the guided colony. Each operator and each kind of ant adds its own."""

from aco import parameters as shared
from aco.local_search.neighbourhood import MOST_POINTS
from aco.space import SearchSpace

# With no fires or outages, a pool's scouts go out in waves, and each wave follows the trails of those before it.
WAVES = 3
_USUAL_ANTS = 8


class MainParameters(shared.Parameters):
    ants: shared.Count = _USUAL_ANTS
    alpha: shared.Exponent = 1.0
    beta: shared.Exponent = 0.0
    rho: shared.Persistence = 0.95
    scouts: shared.Count | None = None
    nests: shared.Count = 4  # The size of the elite pool.
    patience: shared.Count | None = None  # Ants that may bring no progress before the pool is renewed.
    steps: shared.Count = 60  # The most evaluations of one descent. 1 turns the local search off.
    annealing: shared.CountOrZero | None = None  # The steps of the first pool's scouts.

    def defaults(self, space: SearchSpace) -> dict[str, float]:
        """More ants than usual widen each iteration, and add no iterations."""
        width, patience = max(1, self.ants // _USUAL_ANTS), space.points // 2 + 30
        if self.annealing == 0:
            # On a problem too large to look at whole, a scout's rough design says little, and costs much.
            scouts = max(2, min(24, 12 * MOST_POINTS // space.points), self.ants * (width > 1))
            return {"scouts": scouts, "patience": width * patience}
        if space.contingencies:  # Each solve is dear, so a pool has one scout and little patience.
            return {"scouts": 1 if width == 1 else self.ants, "patience": width * 24, "annealing": 150}
        # On a large problem a scout takes long, and its many parts average out its luck.
        per_wave = max(1, min(4, 10 * MOST_POINTS // space.points)) if width == 1 else self.ants
        # A town that exists needs a few whole routes, which a short annealing does not find.
        annealing = min(4 * space.points, 1600 if space.has_existing_pipes else 400)
        return {"scouts": WAVES * per_wave, "patience": width * min(patience, 200), "annealing": annealing}
