"""Each shock's contribution, as the integral of a result's slope in it along the straight path.

    contribution(i) = integral from 0 to 1 of (dy / dx_i) (x_i at the end - x_i at the start) dt

See Harrison, Horridge and Pearson (2000), "Decomposing simulation results with respect to exogenous shocks".

The path is cut into pieces, each integrated by Gauss's rule. A solve at each end of a piece gives its true change, so
its error is known. The worst piece is halved until the errors are small, which copes with kinks. An error that does not
shrink is a jump, which is found by bisection and shared out by `jumps`.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from agjax.analysis.decomposition.jumps import Span, parts_of_jump, shapley
from agjax.analysis.decomposition.path import Parts, Path, Results, Switched
from agjax.analysis.execution.progress import task
from agjax.analysis.execution.side_by_side import each

_POINTS = 5
_NODES, _WEIGHTS = legendre.leggauss(_POINTS)
# These weights give the size of the highest polynomial in a piece, whose square is about the error of the rule.
_HIGHEST_TERM = (2 * _POINTS - 1) * _WEIGHTS * legendre.Legendre.basis(_POINTS - 1)(_NODES)

_NOT_SHRINKING = 0.75  # the share of an error that is left in one half
_WIDTH_OF_A_JUMP = 1e-13
_LEAST_JUMP = 0.25  # as a share of the error that it is to explain
_NARROWEST_PIECE = 1e-12

# A result is judged beside its own contributions, unless they are lost beside those of others or beside its level.
_BESIDE_OTHERS = 1e-3
_BESIDE_ITS_LEVEL = 1e-4

_TOLERANCE = 1e-8  # for the errors together, as a share of a result's contributions
_TOLERANCE_IF_SLOW = 1e-4


class Contributions(NamedTuple):
    parts: Parts  # which add up to the change
    unexplained: Results  # how much of that was shared out, since the integral missed it
    scale: Results  # beside which that is to be judged


class _Piece(NamedTuple):
    span: Span
    parts: Parts
    roughness: Results  # the highest term in any shock's slope

    @property
    def gap(self) -> Results:
        """The change that the parts miss."""
        return np.nan_to_num(self.span.change - self.parts.sum(axis=1))

    def errors(self, scale: Results) -> Results:
        return np.maximum(np.abs(self.gap) / scale, (self.roughness / scale) ** 2)


def _integrated(path: Path, span: Span) -> _Piece:
    half = (span.end - span.start) / 2
    if not half or not path.shocks.gradual:
        return _exact(span, np.zeros((len(path.of), len(path.shocks.names))))
    shares = (span.start + half * (1 + _NODES)).tolist()
    slopes = np.array(list(each(path.model, partial(path.slopes, switched=span.switched), shares)))
    roughness = half * np.abs(np.tensordot(_HIGHEST_TERM, slopes, 1)).max(axis=1)
    return _Piece(span, parts=half * np.tensordot(_WEIGHTS, slopes, 1), roughness=roughness)


def _exact(span: Span, parts: Parts) -> _Piece:
    return _Piece(span, parts, roughness=np.zeros(len(parts)))


def _first_pieces(path: Path, before: Results, after: Results) -> list[_Piece]:
    """Any switches are thrown half way. So a switch and a gradual shock each get half of what they do together."""
    none: Switched = np.zeros(len(path.shocks.names), bool)
    if not path.shocks.sudden:
        return [_integrated(path, Span(0.0, 1.0, before, after, none))]
    half_way = partial(path.results, path.everywhere(0.5))
    switching = Span(0.5, 0.5, half_way(none), half_way(~none), none)
    return [
        _integrated(path, Span(0.0, 0.5, before, switching.before, none)),
        _exact(switching, shapley(half_way, path.shocks.sudden, len(none))),
        _integrated(path, Span(0.5, 1.0, switching.after, after, ~none)),
    ]


def _scale(path: Path, pieces: list[_Piece]) -> Results:
    gross = np.nan_to_num(sum(np.abs(piece.parts).sum(axis=1) + np.abs(piece.gap) for piece in pieces))
    units = path.of.column("unit")
    largest = {unit: gross[units == unit].max() if unit else 0.0 for unit in set(units)}
    beside_others = _BESIDE_OTHERS * np.array([largest[unit] for unit in units])
    beside_level = _BESIDE_ITS_LEVEL * np.abs(np.nan_to_num(pieces[0].span.before))
    return np.maximum.reduce([gross, beside_others, beside_level]) + np.finfo(float).tiny


def _halves(path: Path, span: Span) -> tuple[Span, Span]:
    middle = (span.start + span.end) / 2
    there = path.results(path.everywhere(middle), span.switched)
    return span._replace(end=middle, after=there), span._replace(start=middle, before=there)


def _jump_in(path: Path, piece: _Piece, telling: int) -> Span | None:
    """The narrow span in which one result makes the change that its slopes miss, if there is one."""
    span = piece.span
    slope = piece.parts[telling].sum() / (span.end - span.start)

    def explained(part: Span) -> float:
        return (part.change[telling] - slope * (part.end - part.start)) / piece.gap[telling]

    while span.end - span.start > _WIDTH_OF_A_JUMP:
        span = max(_halves(path, span), key=explained)
        if not explained(span) > _LEAST_JUMP:
            return None
    return span


def _refined(path: Path, piece: _Piece, scale: Results) -> list[_Piece]:
    """A piece's halves, each cut around any jump."""
    refined = []
    for span in _halves(path, piece.span):
        half = _integrated(path, span)
        gaps = np.abs(half.gap) / scale
        telling = int(gaps.argmax())
        is_stubborn = gaps[telling] > _NOT_SHRINKING * piece.errors(scale).max()
        jump = _jump_in(path, half, telling) if is_stubborn else None
        if jump is None:
            refined.append(half)
        else:
            refined += [
                _integrated(path, span._replace(end=jump.start, after=jump.before)),
                _exact(jump, parts_of_jump(path, jump, telling)),
                _integrated(path, span._replace(start=jump.end, before=jump.after)),
            ]
    return refined


def _with_gap_shared(piece: _Piece, gradual: list[int]) -> Parts:
    """In proportion to the sizes of the parts or, if there are none, equally."""
    sizes = np.abs(piece.parts)
    is_blank = ~sizes.any(axis=1)
    sizes[np.ix_(is_blank, gradual or range(sizes.shape[1]))] = 1.0
    gap = piece.span.change - piece.parts.sum(axis=1)
    return piece.parts + gap[:, None] * sizes / sizes.sum(axis=1, keepdims=True)


def contributions(path: Path, before: Results, after: Results) -> Contributions:
    """`before` holds the results with no shocks, and `after` with them all."""
    if len(path.shocks.names) == 1:
        return Contributions((after - before)[:, None], np.zeros(len(before)), np.ones(len(before)))
    tolerance = _TOLERANCE_IF_SLOW if path.model.is_slow else _TOLERANCE
    pieces = _first_pieces(path, before, after)
    scale = _scale(path, pieces)
    with task("Refining", path.model._most_halvings) as progress:
        for _ in progress.counting(range(path.model._most_halvings)):
            errors = [piece.errors(scale).max() if _can_be_halved(piece) else 0.0 for piece in pieces]
            if sum(errors) <= tolerance:
                break
            pieces += _refined(path, pieces.pop(int(np.argmax(errors))), scale)
    return Contributions(
        parts=np.sum([_with_gap_shared(piece, path.shocks.gradual) for piece in pieces], axis=0),
        unexplained=np.sum([np.abs(piece.gap) for piece in pieces], axis=0),
        scale=scale,
    )


def _can_be_halved(piece: _Piece) -> bool:
    return piece.span.end - piece.span.start > _NARROWEST_PIECE
