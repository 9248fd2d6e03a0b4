"""Random draws keyed by what they are for, so that no draw depends on any other."""

import struct
from hashlib import blake2b


def uniform(seed: int, *key: str | int) -> float:
    """A number in (0, 1) that depends on the seed and the key alone."""
    digest = blake2b(f"{(seed, key)}".encode(), digest_size=6).digest()
    return (int.from_bytes(digest) + 0.5) / 2**48


def uniforms(count: int, seed: int, *key: str | int) -> list[float]:
    """Up to eight independent numbers in (0, 1), for the price of one."""
    digest = blake2b(repr((seed, key)).encode(), digest_size=8 * count).digest()
    return [((word >> 16) + 0.5) / 2**48 for word in struct.unpack(f"<{count}Q", digest)]
