"""A daemon closes every descriptor and opens others, then imports more."""

import os


def main():
    os.closerange(3, 256)
    others = [os.open("/dev/zero", os.O_RDONLY) for _ in range(8)]
    import later

    print(later.NAME, [len(os.read(fd, 1)) for fd in others])
