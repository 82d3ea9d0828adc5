"""Choosing many moves at once, on a linear model in which their effects add up.

A move gives one point another option. Moves are numbered slot · points + point. Once a move is made, its
column of the model is turned into the move that undoes it, so that any sequence of moves stays valid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aco.arrays import Flags, Indices, Singles
from aco.compiled import compiled, inner

# The extra cost of a move that may not be made.
FORBIDDEN = 1e30
_LONGEST_CHAIN = 16
_MOST_REPAIRS_IN_CHAIN = 6
# Repairs may cost this many times what a move saves, since they often free other savings.
_REPAIR_ALLOWANCE = 1.5


class LinearModel(NamedTuple):
    margins: Singles  # Per limit. A limit is met at 0 or above.
    effects: Singles  # By limit and move.
    extra_cost: Singles  # Per move.
    options: Indices  # Per move, the option that it leads to.
    chosen: Indices  # Per point, its present option.
    changed: Flags  # Per point.


class _Scratch(NamedTuple):
    relief: Singles  # How much of the violation each move would remove.
    merits: Singles  # What moves are ranked by.
    merit_bits: NDArray[np.int32]  # Positive floats order as their bits do, and integer minima vectorise.
    used: Singles  # The greatest share of any margin that each move would use,
    tightest: NDArray[np.int32]  # and the limit at which it does.
    margins: Singles
    extra_cost: Singles
    chain: Indices


@compiled
def _scratch(model: LinearModel) -> _Scratch:
    per_move = np.empty((4, len(model.extra_cost)), np.float32)
    tightest, chain = np.empty(len(model.extra_cost), np.int32), np.empty(_LONGEST_CHAIN, np.int64)
    relief, merits, used, extra_cost = per_move[0], per_move[1], per_move[2], per_move[3]
    return _Scratch(relief, merits, merits.view(np.int32), used, tightest, model.margins.copy(), extra_cost, chain)


@compiled
def repair_and_trim(model: LinearModel, most_moves: int) -> bool:
    """Meet every limit, and then save what can be saved. Says whether the limits are met."""
    scratch = _scratch(model)
    _repair(model, scratch, most_moves)
    if not _all_met(model.margins):
        return False
    _trim(model, scratch, most_moves)
    return True


@compiled
def exchange(model: LinearModel, most_moves: int, attempts: int, noise: Singles) -> None:
    """Try short ejection chains that begin with a move that does not fit, or does not pay, by itself.

    `noise` weighs each move's estimated gain, so that repeated calls try different chains.
    """
    scratch = _scratch(model)
    while attempts > 0 and len(model.margins):
        _measure_use(model, scratch)
        savers = np.nonzero(model.extra_cost < 0)[0]
        savers = savers[_largest(-model.extra_cost[savers], len(savers))]
        gain = _estimated_gains(model, scratch, savers) * noise
        improved = False
        for first in _largest(gain, attempts):
            attempts -= 1
            length = _try_chain(model, scratch, first, savers)
            if length and model.changed.sum() + length <= most_moves:
                improved = True
                for move in scratch.chain[:length]:
                    _make(model, move)
        if not improved:
            break
        _trim(model, scratch, most_moves)


@compiled
def _largest(values: Singles, count: int) -> Indices:
    """The places of the largest values above zero, largest first."""
    places = np.nonzero(values > 0)[0]
    return places[np.argsort(-values[places])[:count]]


@inner
def _all_met(margins: Singles) -> bool:
    violated = 0
    for limit in range(len(margins)):
        violated += margins[limit] < 0
    return violated == 0


@inner
def _keeps_limits(effects: Singles, margins: Singles, move: int) -> bool:
    """Whether a move keeps every limit that is met now."""
    for limit in range(len(margins)):  # noqa: SIM110 (Numba compiles no generator)
        if 0 <= margins[limit] < -effects[limit, move]:
            return False
    return True


@inner
def _make(model: LinearModel, move: int) -> None:
    points, effects, extra_cost = len(model.chosen), model.effects, model.extra_cost
    point, cost = move % points, extra_cost[move]
    for limit in range(len(model.margins)):
        effect = effects[limit, move]
        if effect != 0:
            model.margins[limit] += effect
            for sibling in range(point, len(extra_cost), points):
                effects[limit, sibling] -= effect
            effects[limit, move] = -effect
    for sibling in range(point, len(extra_cost), points):
        extra_cost[sibling] -= cost
    extra_cost[move] = -cost
    model.chosen[point], model.options[move] = model.options[move], model.chosen[point]
    model.changed[point] = True


@inner
def _add_relief(effects: Singles, margin: np.float32, relief: Singles) -> None:
    """Add how much each move would reduce one limit's violation."""
    missing, spare = -margin, max(margin, np.float32(0))
    for move in range(len(relief)):
        relief[move] += min(effects[move], missing) + spare


@inner
def _most_cost_effective(scratch: _Scratch, extra_cost: Singles, most_cost: float, least_relief: float) -> int:
    """The move with the most relief for its cost, or -1. Among those that cost nothing, the most relief."""
    relief, merits, bits = scratch.relief, scratch.merits, scratch.merit_bits
    forbidden, budget, floor = np.float32(FORBIDDEN), np.float32(most_cost), np.float32(least_relief)
    for move in range(len(relief)):
        cost_per_relief = max(extra_cost[move], np.float32(1e-12)) / max(relief[move], floor)
        merits[move] = cost_per_relief if (relief[move] > floor) & (extra_cost[move] < budget) else forbidden
    best = np.int32(2**31 - 1)
    for move in range(len(bits)):
        best = min(best, bits[move])
    place = np.int32(0)
    for move in range(len(bits)):
        place = max(place, np.int32(move) if bits[move] == best else np.int32(0))
    return int(place) if merits[place] < forbidden else -1


@inner
def _repair(model: LinearModel, scratch: _Scratch, most_moves: int) -> None:
    """Take the most missing margin per unit of cost, until none is missing or no move helps."""
    margins, effects = model.margins, model.effects
    for _ in range(most_moves):
        scratch.relief[:] = 0
        worst = 0.0
        for limit in range(len(margins)):
            if margins[limit] < 0:
                worst = max(worst, -margins[limit])
                _add_relief(effects[limit], margins[limit], scratch.relief)
        move = _most_cost_effective(scratch, model.extra_cost, FORBIDDEN / 2, 1e-4 * worst)
        if move >= 0 and not _keeps_limits(effects, margins, move):
            # It would break another limit, so count the harm that each move does, which takes longer.
            for limit in range(len(margins)):
                if margins[limit] >= 0:
                    _add_relief(effects[limit], margins[limit], scratch.relief)
            move = _most_cost_effective(scratch, model.extra_cost, FORBIDDEN / 2, 1e-4 * worst)
        if move < 0:
            return
        _make(model, move)


@inner
def _measure_use(model: LinearModel, scratch: _Scratch) -> None:
    used, tightest = scratch.used, scratch.tightest
    used[:] = 0
    tightest[:] = 0
    for limit in range(len(model.margins)):
        effects, index = model.effects[limit], np.int32(limit)
        per_margin = np.float32(-1 / max(model.margins[limit], 1e-9))
        for move in range(len(used)):
            share, before, holder = effects[move] * per_margin, used[move], tightest[move]
            used[move], tightest[move] = max(share, before), index if share > before else holder


@compiled
def _trim(model: LinearModel, scratch: _Scratch, most_moves: int) -> None:
    """Take the moves that save most for the margin that they use, while every limit stays met."""
    points, room = len(model.chosen), most_moves - model.changed.sum()
    while room > 0:
        _measure_use(model, scratch)
        for move in range(len(scratch.used)):
            fits = scratch.used[move] <= 1
            scratch.merits[move] = -model.extra_cost[move] / (scratch.used[move] + 0.01) if fits else 0
        ranked = _largest(scratch.merits, len(scratch.merits))
        touched, room_before = np.zeros(points, np.bool_), room
        # The ranking goes stale as margins are spent, so only its first part is used.
        for move in ranked[: 1 + len(ranked) // 3]:
            if room > 0 and not touched[move % points] and _keeps_limits(model.effects, model.margins, move):
                touched[move % points] = True
                room -= 1
                _make(model, move)
        if room == room_before:
            return


@compiled
def _estimated_gains(model: LinearModel, scratch: _Scratch, savers: Indices) -> Singles:
    """An optimistic estimate of what a chain that begins with each move could save, per unit of that move's cost."""
    gain, best_rates = np.zeros(len(model.extra_cost), np.float32), np.zeros(len(model.margins), np.float32)
    _fill_gains(model, scratch, savers, best_rates, gain)
    return gain


@inner
def _fill_gains(model: LinearModel, scratch: _Scratch, savers: Indices, best_rates: Singles, gain: Singles) -> None:
    extra_cost, unlocked, per_cost = model.extra_cost, scratch.extra_cost, scratch.used
    for move in range(len(extra_cost)):
        unlocked[move], per_cost[move] = 0, 1 / max(extra_cost[move], np.float32(1e-12))
    for saver in savers:
        limit = scratch.tightest[saver]
        effects, saving = model.effects[limit], -extra_cost[saver]
        missing = -effects[saver] - model.margins[limit]
        if best_rates[limit] == 0:
            for move in range(len(effects)):
                scratch.relief[move] = effects[move]
            best = _most_cost_effective(scratch, extra_cost, FORBIDDEN / 2, 1e-9)
            best_rates[limit] = effects[best] * per_cost[best] if best >= 0 else 1e-30
        gain[saver] = _REPAIR_ALLOWANCE - missing / best_rates[limit] / saving
        # A saving that is dear to make room for by itself is no better as one of many.
        if gain[saver] > -4:
            for move in range(len(effects)):
                unlocked[move] += saving if effects[move] >= missing else np.float32(0)
    for move in range(len(extra_cost)):
        if extra_cost[move] >= 0:
            gain[move] = min(unlocked[move] * per_cost[move] - 1, 1)


@inner
def _try_move(model: LinearModel, scratch: _Scratch, move: int) -> float:
    """Make a move in the scratch copy of the margins, forbid its point, and return its cost."""
    for limit in range(len(scratch.margins)):
        scratch.margins[limit] += model.effects[limit, move]
    for sibling in range(move % len(model.chosen), len(scratch.extra_cost), len(model.chosen)):
        scratch.extra_cost[sibling] = FORBIDDEN
    return float(model.extra_cost[move])


@inner
def _try_chain(model: LinearModel, scratch: _Scratch, first: int, savers: Indices) -> int:
    """Try out a move, the repairs that it needs and the savings that it allows. Returns how many, if they pay."""
    effects, margins, extra_cost = model.effects, scratch.margins, scratch.extra_cost
    for limit in range(len(margins)):
        margins[limit] = model.margins[limit]
    for move in range(len(extra_cost)):
        extra_cost[move] = model.extra_cost[move]
    scratch.chain[0], length, change = first, 1, _try_move(model, scratch, first)
    first_change = abs(change)
    ceiling = change + _REPAIR_ALLOWANCE * first_change
    while not _all_met(margins):
        worst = 0
        for limit in range(len(margins)):
            worst = limit if margins[limit] < margins[worst] else worst
        scratch.relief[:] = 0
        _add_relief(effects[worst], margins[worst], scratch.relief)
        move = _most_cost_effective(scratch, extra_cost, ceiling - change, 1e-9)
        if move < 0 or length > _MOST_REPAIRS_IN_CHAIN:
            return 0
        scratch.chain[length], length, change = move, length + 1, change + _try_move(model, scratch, move)
    for saver in savers:
        limit = scratch.tightest[saver]
        fits = margins[limit] + effects[limit, saver] >= 0 and extra_cost[saver] < 0
        if fits and length < _LONGEST_CHAIN and _keeps_limits(effects, margins, saver):
            scratch.chain[length], length, change = saver, length + 1, change + _try_move(model, scratch, saver)
    return length if change < -1e-5 * first_change else 0
