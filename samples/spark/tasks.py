"""What the workers run. It needs a native package that neither they nor the driver have installed."""


def digest(word):
    import xxhash

    return word, xxhash.xxh64_hexdigest(word.encode())
