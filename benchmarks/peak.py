"""Run a command, then write the peak resident memory of its largest process, in bytes, to a file.

Linux starts a child's ru_maxrss from its parent's size at the fork. The benchmark itself is larger than
some of the programs that it measures, so they are started from this script, which is smaller than any.
"""

import os
import sys

if __name__ == "__main__":
    report, *command = sys.argv[1:]
    if (child := os.fork()) == 0:
        os.execv(command[0], command)
    _, status, usage = os.wait4(child, 0)
    with open(report, "w") as file:
        file.write(str(usage.ru_maxrss * 1024))
    sys.exit(os.waitstatus_to_exitcode(status))
