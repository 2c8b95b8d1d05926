"""Small changes to a file, made so that they get past its checksums."""

import gzip
import io
import re
import zipfile
import zlib

from fieldfold.errors import InputError
from fieldfold.model.container import MAGIC
from fieldfold.model.wire import Reader, block, double, single, unsigned

WORDS = [
    *b'0 -1 1 2 3 7 1e308 -1e308 1e-320 nan inf 10000000000000000 0.5 x , ; " # + 1e999'.split(),
    *b"40000 999999999 1e30 -400 4000".split(),
    *(b"", b"\n", b"\t", b"\x00", b"\xff\xfe", b"9" * 5000, "\N{ARABIC-INDIC DIGIT ONE}".encode()),
]
NUMBERS = [
    *map(unsigned, (0, 1, 2, 127, 128, 1500, 1501, 10**6, 2**31, 2**62, 2**64)),
    *map(double, (0, -1, 1e-320, 1e-30, 1e29, 1e308, float("inf"), float("nan"))),
    *map(single, (0, -1, 3e38, float("nan"))),
    *(b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 8, b"\x00" * 8),
]


def mutated(content, random):
    """One change, as often to the header as to all the rest."""
    if content.startswith(MAGIC) and random.random() < 0.97:
        return mutated_model(content, random)
    if content.startswith(b"PK") and random.random() < 0.7:
        return mutated_member(content, random)
    if content.startswith(b"\x1f\x8b") and random.random() < 0.7:
        try:
            return gzip.compress(mutated(gzip.decompress(content), random), 1, mtime=0)
        except (OSError, EOFError, zlib.error):  # an earlier change broke it
            return content
    if b"\x00" in content[:4000] and random.random() < 0.5:
        return mutated_bytes(content, random, keep_length=True)
    kind = random.choice(["word", "word", "word", "line", "byte", "end"])
    header = {"word": 90, "line": 30}.get(kind, 400)
    if kind in ("byte", "end"):
        start = random.randrange(min(len(content), header if random.random() < 0.6 else 10**9) or 1)
        rest = bytes([random.randrange(256)]) + content[start + 1 :]
        return content[:start] + rest * (kind == "byte")
    pattern = rb"[^\s,;=<>\"]+" if kind == "word" else rb"[^\n]*\n"
    spans = [match.span() for match in re.finditer(pattern, content)] or [(0, 0)]
    start, end = random.choice(spans[:header] if random.random() < 0.6 else spans)
    other = content[slice(*random.choice(spans))]
    choices = [*WORDS, other, other] if kind == "word" else [b"", content[start:end] * 2, other]
    return content[:start] + random.choice(choices) + content[end:]


def mutated_bytes(content, random, *, keep_length=False):
    """One bit, byte or binary number is changed, or some bytes are cut out."""
    start = random.randrange(min(len(content), 24 if random.random() < 0.5 else 10**9) or 1)
    old = content[start : start + 1] or b"\x00"
    flipped = bytes([old[0] ^ 1 << random.randrange(8)])
    new = random.choice([flipped, random.randbytes(1), random.choice(NUMBERS)])
    length = len(new) if keep_length or random.random() < 0.6 else random.choice([0, 1, 9, 10**9])
    return content[:start] + new + content[start + length :]


def mutated_member(content, random):
    """A change within an archive, under a checksum that is right."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # an earlier change broke the archive
        return content
    name = random.choice([name for name in members if "theme" not in name] or [""])
    members[name] = mutated(members.get(name, b""), random)
    if random.random() < 0.1:
        members[name] = members[random.choice(list(members))]
    elif random.random() < 0.1:
        del members[name]
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return stream.getvalue()


def mutated_model(content, random):
    """A change within one section of a `.fold` file, whose lengths and checksum are made right."""
    head, sections = content[: len(MAGIC) + 1], []
    try:
        reader = Reader(Reader(content[len(head) : -4]).block())
        while reader.remaining:
            sections.append([reader.take(1), reader.block()])
    except InputError:  # an earlier change broke the framing
        return content
    if sections:
        section, draw = random.choice(sections), random.random()
        if draw < 0.04:
            sections.remove(section)
        elif draw < 0.08:
            section[0] = bytes([random.choice([*range(65, 91), *range(97, 123)])])
        else:
            section[1] = mutated_bytes(section[1], random)
    whole = head + block(b"".join(tag + block(data) for tag, data in sections))
    return whole + zlib.crc32(whole).to_bytes(4, "little")
