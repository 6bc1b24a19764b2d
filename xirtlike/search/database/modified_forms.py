"""Sequences to the forms that are searched, with modifications and labels."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.crosslinkers import C_TERMINUS, N_TERMINUS
from xirtlike.chemistry.modifications import MODIFICATIONS, is_isotope_label
from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.runtime.errors import InputError
from xirtlike.search.database.alphabet import Alphabet, ResidueState, translated
from xirtlike.search.database.decoys import Sequences
from xirtlike.search.database.digest import CUT, SPARED, TERMINUS, Digest, check_size
from xirtlike.search.settings import (
    PEPTIDE_C_TERMINUS,
    PEPTIDE_N_TERMINUS,
    SearchSettings,
    tokens_and_sites,
)

_MODIFICATION_COST = 1.0
_MAX_VACANCIES = 2  # for the two ends of a loop-link, or a link and a mono-link

Change = Callable[[ResidueState], ResidueState | None]  # None where it does not apply


class Forms(NamedTuple):
    """Modified forms of sequences."""

    codes: np.ndarray  # (forms, longest), padded with 0
    sequence: np.ndarray  # (forms,), the sequence that each is a form of
    cost: np.ndarray  # (forms,), of its variable modifications


def modified_forms(
    sequences: Sequences,
    digest: Digest,
    alphabet: Alphabet,
    settings: SearchSettings,
    copies: float = 1.0,
) -> Forms:
    """Every form of every sequence, once.

    Crosslinking comes before alkylation and chemical labelling. So where a fixed
    modification takes a link site, there are also forms in which that site is vacant.

    If the sequences are a sample, each stands for `copies` of the database's.

    Raises:
        InputError: The modifications contradict each other, or give too many peptides.
    """
    _check_modifications(settings)
    variable = tokens_and_sites(settings.variable_modifications)
    labels = [(token, site) for token, site in variable if is_isotope_label(token)]
    groups = [(token, site) for token, site in variable if not is_isotope_label(token)]
    vacancies: list[Change] = [
        partial(ResidueState.vacated, site=site) for site in settings.link_sites()
    ]
    most = settings.max_modifications

    codes = _with_fixed_modifications(sequences, digest, alphabet, settings)
    plain = Forms(
        codes=codes,
        sequence=np.arange(len(codes), dtype=np.int32),
        cost=np.zeros(len(codes), np.float32),
    )
    expand = partial(_expanded, alphabet=alphabet, copies=copies)
    forms = expand([plain], _adding(labels), most, cost=0.0)
    forms += _fully_labelled(plain, labels, alphabet, most)
    forms = expand(forms, vacancies, _MAX_VACANCIES, cost=0.0)
    forms = expand(forms, _adding(groups), most, cost=_MODIFICATION_COST)
    return _joined(forms)


def _joined(pieces: Sequence[Forms]) -> Forms:
    columns = zip(*pieces, strict=True)
    return Forms(*map(np.concatenate, columns))


def _check_modifications(settings: SearchSettings) -> None:
    fixed = tokens_and_sites(settings.fixed_modifications)
    optional = tokens_and_sites(
        settings.variable_modifications + settings.rare_modifications
    )
    named_at: dict[tuple[str, bool], str] = {}
    for token, site in fixed:
        if token not in MODIFICATIONS:
            continue
        if (token, site) in optional:
            raise InputError(
                f"'{token} {site}' is both a fixed modification and an optional one. "
                "If it is optional, take it out of search.fixed_modifications; "
                "[] leaves none."
            )
        rival = named_at.setdefault((site, is_isotope_label(token)), token)
        if rival != token:
            raise InputError(
                f"The fixed modifications {rival} and {token} both take {site}. "
                "Keep one, or move one to search.variable_modifications."
            )


def _with_fixed_modifications(
    sequences: Sequences, digest: Digest, alphabet: Alphabet, settings: SearchSettings
) -> np.ndarray:
    """The codes of the sequences, of shape (sequences, longest)."""
    letters, target, _ = sequences
    present = np.flatnonzero(np.bincount(digest.text)[1:]) + 1
    table = partial(_codes_of_letters, present.tolist(), alphabet, settings)
    codes = translated(letters, table(set()))

    rows = np.arange(len(letters))
    for end, at, side, of_peptide, of_protein in (
        (0, 0, "before", PEPTIDE_N_TERMINUS, N_TERMINUS),
        (1, digest.length[target] - 1, "after", PEPTIDE_C_TERMINUS, C_TERMINUS),
    ):
        by_kind = np.zeros((3, 256), np.uint8)
        by_kind[CUT] = table({of_peptide}, settings.recognised_residues(side))
        by_kind[SPARED] = table({of_peptide})
        by_kind[TERMINUS] = table({of_peptide, of_protein})
        codes[rows, at] = by_kind[digest.ends[target, end], letters[rows, at]]
    return codes


def _codes_of_letters(
    letters: list[int],
    alphabet: Alphabet,
    settings: SearchSettings,
    termini: set[str],
    cut: str = "",
) -> np.ndarray:
    """For one place in a peptide, a table from ASCII letters to their codes.

    The codes have the fixed modifications. `termini` are those that this place is, and
    `cut` the residues that the enzyme has recognised there.
    """
    modifications = (
        settings.fixed_modifications
        + settings.variable_modifications
        + settings.rare_modifications
    )
    # A terminus that nothing asks about needs no codes of its own.
    asked_about = {site for _, site in tokens_and_sites(modifications)}.union(
        settings.link_sites()
    )
    # A protein's own terminal modification was there before the digest, so it goes last
    # and prevails.
    fixed = tokens_and_sites(settings.fixed_modifications)
    fixed.sort(key=lambda pair: pair[1] in (N_TERMINUS, C_TERMINUS))
    codes = np.zeros(256, np.uint8)
    for letter in map(chr, letters):
        if letter not in RESIDUE_MASS:
            continue
        residue = ResidueState(
            letter, frozenset(termini & asked_about), is_cut=letter in cut
        )
        for token, site in fixed:
            residue = residue.modified(token, site, is_variable=False) or residue
        codes[ord(letter)] = alphabet.code(residue)
    return codes


def _adding(modifications: list[tuple[str, str]]) -> list[Change]:
    return [
        partial(ResidueState.modified, token=token, site=site, is_variable=True)
        for token, site in modifications
    ]


def _expanded(
    forms: list[Forms],
    changes: Sequence[Change],
    most: int,
    cost: float,
    alphabet: Alphabet,
    copies: float,
) -> list[Forms]:
    """Add the forms that up to `most` changes give, at `cost` for each change."""
    expanded = list(forms)
    count = sum(len(piece.codes) for piece in forms)
    # Changes are made in the order of (position, change), so that each form arises
    # once.
    parents = [(piece, np.full(len(piece.codes), -1)) for piece in forms]
    for _ in range(most):
        children = []
        for number, change in enumerate(changes):
            recoding = alphabet.recoding(change)
            for parent, last_turn in parents if recoding.any() else []:
                applies = translated(parent.codes, recoding > 0)
                row, position = np.divmod(np.flatnonzero(applies), applies.shape[1])
                turn = position * len(changes) + number
                is_later = turn > last_turn[row]
                count += is_later.sum()
                check_size(count * copies)
                child = _changed(
                    parent, row[is_later], position[is_later], recoding, cost
                )
                children.append((child, turn[is_later]))
        expanded += [child for child, _ in children]
        parents = _as_one_piece(children)
    return expanded


def _as_one_piece(
    pieces: list[tuple[Forms, np.ndarray]],
) -> list[tuple[Forms, np.ndarray]]:
    """Pieces would otherwise multiply with each further change."""
    if len(pieces) < 2:
        return pieces
    forms, turns = zip(*pieces, strict=True)
    return [(_joined(forms), np.concatenate(turns))]


def _changed(
    parent: Forms,
    rows: np.ndarray,
    positions: np.ndarray,
    recoding: np.ndarray,
    cost: float,
) -> Forms:
    """New forms: each of the parent's `rows`, with the residue at its position recoded."""
    codes = parent.codes.take(rows, axis=0)
    place = (np.arange(len(rows)), positions)
    codes[place] = recoding[codes[place]]
    return Forms(codes, parent.sequence[rows], parent.cost[rows] + cost)


def _fully_labelled(
    plain: Forms, labels: list[tuple[str, str]], alphabet: Alphabet, most: int
) -> list[Forms]:
    """The forms with an isotope label on every site, however many these are.

    Where a site has several labels, as with medium and heavy, the first of each site go
    together, then the second. Forms with up to `most` labels exist already.
    """
    tokens_at: dict[str, list[str]] = {}
    for token, site in labels:
        tokens_at.setdefault(site, []).append(token)

    def labelled(residue: ResidueState, channel: int) -> ResidueState:
        for site, tokens in tokens_at.items():
            token = tokens[min(channel, len(tokens) - 1)]
            residue = residue.modified(token, site, is_variable=True) or residue
        return residue

    pieces = []
    previous = plain.codes
    for channel in range(max(map(len, tokens_at.values()), default=0)):
        recoding = alphabet.recoding(partial(labelled, channel=channel))
        codes = translated(plain.codes, recoding)
        is_new = (codes != plain.codes).sum(axis=1) > most
        is_new &= (codes != previous).any(axis=1)
        sequence = plain.sequence[is_new]
        pieces.append(Forms(codes[is_new], sequence, plain.cost[is_new]))
        previous = codes
    return pieces
