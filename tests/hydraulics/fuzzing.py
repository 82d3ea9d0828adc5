"""Seeded damage to input files. `python -m tests.hydraulics.fuzzing KIND FIRST COUNT FOLDER` reads damaged ones.

It prints each seed before it tries it, so the last one printed is that of a crash.
"""

import contextlib
import random
import sys
from itertools import islice
from pathlib import Path

from hydraulics import load_problem
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.errors import InputError
from tests.hydraulics.network.samples import BOROUGH, exported, read
from tests.networks import HAMLET, PRICES

WORDS = (
    *("0", "-1", "-0", "0.5", "1e9", "1e30", "1e308", "1e-320", "nan", "inf", "0x10", "1,5", "1\u00a0000", "−3", "²"),
    *("1:2:3:4:5", ":", "13 PM", "-1:00", "0:00:01", "*", ";", "[", "]", "[END]", '"', '""', '"a b"', '"[PIPES]"'),
    *("%s%n", "\u00a0", "\ufeff", "\f", "\x1a", "\r", "\t", "é" * 20, "x" * 32, "x" * 200, "9" * 300, "x" * 1500),
    *(";" + "y" * 1100, ";" + "é z" * 700, '"' + "q " * 400 + '"', "1 " * 50, " " * 1100, "DISABLED", "PCV", "GPV"),
    *("{", "}", "&a", "*a", "<<:", "!!int", "~", "- ", "? ", "'", ",", "|", "1/0", "1e999 m", "\\", "\\x00", "../"),
)
PROBLEM = """\
network: town.inp
encoding: utf-8
catalogs: { pipes: { file: prices.csv , units: { diameter: mm , price: EUR/m } } }
decisions:
  - { pipes: [ main , "s*" ] , actions: [ keep , duplicate , clean ] , roughness: 130 ,
      clean: { price: 5 EUR/m , roughness: 125 } }
  - { pipes: [ north , east ] , together: true }
cases:
  - { name: peak , at: 18:30 , min_pressure: { default: 20 m , file: limits.csv } , extra_demand: { D: 5 L/s } }
  - { duration: 2 h , demand_multiplier: 1.2 , closed: [ cross ] , max_velocity: 2 m/s }
"""
FILES = {"problem.yaml": PROBLEM, "prices.csv": PRICES, "limits.csv": "node,pressure (m)\nA,25\nB,22.5\n"}


def damaged(text, seed, separator=" "):
    chance = random.Random(seed)
    lines = [line.split(separator) for line in text.split("\n")]
    own_words = [word for line in lines for word in line]
    for _ in range(chance.choice((1, 1, 2, 4))):
        at = chance.randrange(len(lines))
        line, word = lines[at], chance.choice(chance.choice((WORDS, own_words)))
        place = chance.randrange(len(line))
        lines[at : at + 1] = chance.choice(
            (
                [[*line[:place], word, *line[place + 1 :]]],
                [[*line[:place], word, *line[place + 1 :]]],
                [[*line[:place], line[place] + word, *line[place + 1 :]]],
                [[*line[:place], f'"{line[place]}"', *line[place + 1 :]]],
                [[*line[:place], word, *line[place:]]],
                [[*line[:place], *line[place + 1 :]] or [""]],
                [[*line, word]],
                [line[: place + 1]],
                [line, chance.choice(lines)],
                [[""]],
            )
        )
    return "\n".join(map(separator.join, lines))


def try_network(folder, seed):
    network = read(folder, damaged(BOROUGH, seed))
    # What was accepted must open again. It need not balance.
    with Project(exported(network)) as project, contextlib.suppress(EpanetError):
        list(islice(project.steps(), 20))


def try_problem(folder, seed):
    (folder / "town.inp").write_text(HAMLET, "utf-8")
    target = random.Random(seed).choice(list(FILES))
    for name, text in FILES.items():
        content = damaged(text, seed, "," if name.endswith(".csv") else " ") if name == target else text
        (folder / name).write_bytes(content.encode())
    load_problem(folder / "problem.yaml")


if __name__ == "__main__":
    kind, first, count, folder = sys.argv[1:]
    for seed in range(int(first), int(first) + int(count)):
        print(seed, flush=True)
        try:
            {"network": try_network, "problem": try_problem}[kind](Path(folder), seed)
        except InputError:
            print("refused")
