"""Seeded random wire antennas as NEC decks: Yagis, log-periodics, helices, loops and bent wires."""

import numpy as np


def yagi(random):
    count = random.integers(3, 9)
    x = np.cumsum(random.uniform(0.1, 0.25, count))
    halves = np.append([0.255, 0.238], random.uniform(0.2, 0.23, count - 2))
    return [[(a, -h, 0), (a, h, 0)] for a, h in zip(x, halves, strict=True)], 1, []


def log_periodic(random):
    count, ratio, spacing = (
        random.integers(5, 10),
        random.uniform(0.82, 0.9),
        random.uniform(0.2, 0.5),
    )
    halves = 0.36 * ratio ** np.arange(count)
    x = np.cumsum(spacing * halves)
    wires = [[(a, -h, 0), (a, h, 0)] for a, h in zip(x, halves, strict=True)]
    return wires, count - 1, [(i, i + 1) for i in range(count - 1)]


def helix(random):
    turns, radius, pitch = (
        random.uniform(2, 5),
        random.uniform(0.1, 0.18),
        random.uniform(0.12, 0.25),
    )
    angle = np.arange(int(8 * turns)) * np.pi / 4
    coil = np.column_stack(
        [radius * np.cos(angle), radius * np.sin(angle), 0.05 + pitch * angle / (2 * np.pi)]
    )
    foot, length = (radius, 0, 0), random.uniform(0.25, 0.45)
    radials = [[foot, (radius + length * np.cos(a), length * np.sin(a), 0)] for a in angle[:8:2]]
    return [[foot, coil[0]], list(coil), *radials], 0, []


def loops(random):
    wires = []
    for index in range(random.integers(1, 4)):
        side, z = random.uniform(0.11, 0.15), 0.2 * index
        corners = [(side, -side), (side, side), (-side, side), (-side, -side), (side, -side)]
        wires.append([(x, y, z) for x, y in corners])
    return wires, 0, []


def bent_wires(random):
    wires = []
    for index in range(random.integers(2, 6)):
        steps = random.normal(size=(random.integers(2, 5), 2)) + np.array([1.2, 0])
        steps *= random.uniform(0.12, 0.3) / np.linalg.norm(steps, axis=1, keepdims=True)
        steps[:, 0] = np.maximum(abs(steps[:, 0]), 0.06)
        path = np.cumsum(np.vstack([random.uniform(-0.2, 0.2, 2), steps]), axis=0)
        wires.append([(x, y, 0.13 * index) for x, y in path])
    return wires, 0, []


FAMILIES = (yagi, log_periodic, helix, loops, bent_wires)


def random_deck(seed, count=101):
    """A deck with `count` frequencies over a band of 20 to 80% round 300 MHz, and its family."""
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    wires, driven, lines = family(random)
    centre = np.concatenate(wires).mean(axis=0) + random.uniform(-0.1, 0.1, 3)
    cards, middles, radius = [f"CM {family.__name__} {seed}", "CE"], [], random.uniform(1e-3, 4e-3)
    tag = 0
    for path in wires:
        for index in range(len(path) - 1):
            ends = np.array(path[index : index + 2]) - centre
            segments = int(np.linalg.norm(ends[1] - ends[0]) / 0.07) | 1
            tag += 1
            numbers = " ".join(f"{value:.5f}" for value in [*ends.ravel(), radius])
            cards.append(f"GW {tag} {segments} {numbers}")
            if index == 0:
                middles.append(f"{tag} {segments // 2 + 1}")
    cards += [
        "GM 0 0 " + " ".join(f"{a:.1f}" for a in random.uniform(0, 360, 3)) + " 0 0 0 0",
        "GE 0",
    ]
    cards += [f"TL {middles[a]} {middles[b]} -80 0 0 0 0 0" for a, b in lines]
    width = 10 * random.integers(6, 25)
    cards += [
        f"EX 0 {middles[driven]} 0 1 0",
        f"FR 0 {count} 0 0 {300 - width / 2} {width / (count - 1)}",
        "RP 0 19 36 1000 0 0 10 10",
        "EN",
    ]
    return "\n".join(cards) + "\n", family.__name__
