"""Stage 2: what a build is for. The machine, the interpreter that compiles, and an index of the installed files."""
